"""Entropy production, and its peaks."""
