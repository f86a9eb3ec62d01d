"""The equation of any life cycle, worked out by its circuit."""
