sweeps:
  s:
    time: {end: 10}
    grid: {drift.size: [1e8, 1e9]}
# says: Moran process is limited
# says: drift.size = 1000000000
