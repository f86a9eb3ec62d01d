"""Finite populations: what both kinds of drift share, and the Moran process."""
