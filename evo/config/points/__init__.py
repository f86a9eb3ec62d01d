"""From the keys of a block of points to their checked specs."""
