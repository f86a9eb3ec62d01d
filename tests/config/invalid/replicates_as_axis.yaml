sweeps:
  s:
    time: {end: 10}
    grid: {drift.replicates: [1, 2]}
# says: cannot be swept
