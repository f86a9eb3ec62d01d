"""The kernel of the series, one sample to a lane."""
