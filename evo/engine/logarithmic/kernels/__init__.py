"""Runs a circuit on numbers that cannot underflow."""
