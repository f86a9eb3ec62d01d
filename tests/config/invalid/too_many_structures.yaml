sweeps:
  s:
    time: {end: 10}
    grid:
      alleles: {from: 2, to: 201, num: 200}
      loci: {from: 1, to: 100, num: 100}
# says: 20,000 combinations
