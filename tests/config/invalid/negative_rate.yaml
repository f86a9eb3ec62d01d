sweeps:
  s:
    time: {end: 10}
    mutation: {rate: -1e-4}
# says: line 4: sweeps.s.mutation.rate
# says: at least 0, not -0.0001
