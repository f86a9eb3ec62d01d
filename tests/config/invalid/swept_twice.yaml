sweeps:
  s:
    time: {end: 10}
    grid: {viability.b: [1]}
    sample: {num: 2, ranges: {viability.b: {from: 0, to: 1}}}
# says: also swept in grid.viability.b
