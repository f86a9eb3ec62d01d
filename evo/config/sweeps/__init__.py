"""Expanding a sweep: its axes, and its points in blocks."""
