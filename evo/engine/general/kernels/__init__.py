"""Runs a circuit, one point to a lane."""
