"""Solved points on disk, and how they are found again."""
