"""Parameter sweeps of the diploid master equation of population genetics."""
