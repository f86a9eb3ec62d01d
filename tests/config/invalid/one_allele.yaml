sweeps:
  s:
    time: {end: 10}
    alleles: 1
# says: sweeps.s.alleles
# says: at least 2
