"""The questions beyond one run: fate, horizons, thresholds, the audit and sensitivity."""
