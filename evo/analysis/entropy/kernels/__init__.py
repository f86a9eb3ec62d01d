"""The kernels of entropy production, one sample to a lane."""
