"""Steady states and cycles: finding them, their stability, and their basins."""
