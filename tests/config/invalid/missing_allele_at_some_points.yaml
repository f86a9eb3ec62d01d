sweeps:
  s:
    time: {end: 10}
    initial: {A1/A3: 1}
    grid: {alleles: [3, 2]}
# says: no allele A3
# says: At the point alleles = 2
