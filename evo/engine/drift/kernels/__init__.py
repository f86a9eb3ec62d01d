"""The kernels that draw random numbers."""
