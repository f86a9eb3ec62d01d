sweeps:
  s:
    time: {end: 10}
    mutation: {kind: matrix, rates: [[0.9, 0.1], [0.1, 0.9]]}
# says: diagonal must be 0
