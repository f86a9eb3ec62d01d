sweeps:
  s:
    time: {end: 10}
    grid:
      mutation: {rate: 0.1}
# says: `mutation.rate: [...]`
