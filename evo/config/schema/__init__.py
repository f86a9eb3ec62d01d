"""The keys that a study may have, with their defaults and their paths."""
