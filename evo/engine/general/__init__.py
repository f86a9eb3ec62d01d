"""The equation of any organism, as a circuit of sums of products."""
