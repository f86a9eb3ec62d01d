sweeps:
  s:
    time: {end: 10}
    alleles: [2, 3]
    mutation: {kind: matrix, rates: [[0, 1], [1, 0]]}
# says: equal allele counts
