sweeps:
  s:
    time: {end: 10}
    loci: 3
    alleles: [2, 3]
# says: lists 2 counts, but `loci` is 3
