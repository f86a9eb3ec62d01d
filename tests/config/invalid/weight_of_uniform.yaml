sweeps:
  s:
    time: {end: 10}
    initial: uniform
    grid: {initial.A1/A1: [1, 2]}
# says: is 'uniform'
