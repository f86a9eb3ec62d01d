sweeps:
  s:
    time: {end: 10}
    recombination: {rate: 0.4}
    grid: {loci: [2, 3, 4]}
# says: sum to 1.2
# says: loci = 4
