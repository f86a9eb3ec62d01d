sweeps:
  s:
    time: {end: 10}
    grid: {viability.b: []}
# says: grid.viability.b: the axis is empty
