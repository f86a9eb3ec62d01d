sweeps:
  s:
    time: {end: 10}
    grid:
      initial:
        good: {A1/A1: 1}
        bad: {A7/A7: 1}
# says: line 7: sweeps.s.grid.initial.bad.A7/A7
