sweeps:
  s:
    time: {end: 1, points: 1e9}
# says: at most 1000000
