sweeps:
  s:
    time: {end: 10}
    grid: {loci: [2, 1e9]}
# says: over 1024 haplotypes
# says: loci = 1000000000
