sweeps:
  s:
    time: {end: 10}
    mutation: {rate: [1e-4, 1e-3]}
# says: under `grid`
