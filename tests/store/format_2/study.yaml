sweeps:
  fig3:
    alleles: 5
    viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
    reproduction: {rate: 0.01}
    initial: {A1/A1: 0.4, A1/A2: 0.4, A2/A2: 0.2}
    time: {end: 400, points: 3}
    keep: genotypes
    cases:
      - {case: élevé, mutation.rate: 1e-2}
      - {case: low, mutation.rate: 1e-4}
