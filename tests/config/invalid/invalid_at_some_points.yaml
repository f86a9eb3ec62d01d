sweeps:
  s:
    time: {end: 10}
    grid:
      mutation.rate: [1, -2]
      viability.b: [3, 4]
# says: line 5: sweeps.s.grid.mutation.rate
# says: mutation.rate = -2, viability.b = 3
