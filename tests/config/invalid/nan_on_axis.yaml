sweeps:
  s:
    time: {end: 10}
    grid: {viability.b: [0.1, .nan]}
# says: grid.viability.b.1
# says: finite
