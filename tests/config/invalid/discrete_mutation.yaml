sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    alleles: 3
    loci: 2
    grid: {mutation.rate: [0.125, 0.15]}
# says: is 1.2, above 1
# says: mutation.rate = 0.15
