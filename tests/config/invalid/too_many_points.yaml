sweeps:
  s:
    time: {end: 10}
    grid:
      viability.a: {from: 0, to: 1, num: 1e7}
      viability.b: {from: 0, to: 1, num: 1e7}
# says: 100,000,000,000,000 points
# says: 10,000,000
