sweeps:
  s:
    time: {end: 10}
    alleles: 3
    mutation: {kind: matrix, rates: [[0, 1], [1, 0]]}
# says: 3 rows of 3
