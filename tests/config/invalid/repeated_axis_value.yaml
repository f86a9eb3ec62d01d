sweeps:
  s:
    time: {end: 10}
    grid: {viability.b: [1, 0.5, 1.0]}
# says: the value 1 is repeated
