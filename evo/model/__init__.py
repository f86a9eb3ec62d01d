"""The genome and the forces that act on it, as arrays. No I/O."""
