sweeps:
  s:
    time: {end: 10}
    grid:
      mutation.rat: [1, 2]
# says: line 5
# says: did you mean 'rate'?
