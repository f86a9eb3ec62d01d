sweeps:
  s:
    time: {end: 10}
    grid:
      mutation.rate: {from: 0, to: 1, num: 3, scale: log}
# says: line 5
# says: cannot reach or cross 0
