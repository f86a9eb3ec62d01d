"""The steppers' kernels, one point to a lane."""
