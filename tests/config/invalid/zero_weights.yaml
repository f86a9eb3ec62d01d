sweeps:
  s:
    time: {end: 10}
    grid: {initial.A1/A1: [1, 0]}
# says: weights sum to 0
# says: initial.A1/A1 = 0
