"""Follows ln p, one point at a time, where loci are counted and frequencies leave the floats."""
