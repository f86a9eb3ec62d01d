"""The kernels that several analyses share."""
