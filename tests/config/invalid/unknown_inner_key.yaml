sweeps:
  s:
    time: {end: 10}
    mutation:
      rte: 1e-4
# says: line 5: sweeps.s.mutation.rte
# says: did you mean 'rate'?
