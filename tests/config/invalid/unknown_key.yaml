sweeps:
  s:
    time: {end: 10}
    mutaton: {rate: 1e-4}
# says: line 4: sweeps.s.mutaton
# says: did you mean 'mutation'?
