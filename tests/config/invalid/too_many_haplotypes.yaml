sweeps:
  s:
    time: {end: 10}
    grid: {loci: [2, 1e9]}
# says: 200 loci that are alike
# says: loci = 1000000000
