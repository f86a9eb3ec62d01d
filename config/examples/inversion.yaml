# How fast does an inversion spread that holds two locally adapted alleles together? Migrants bring
# in a and b, which are less fit here. No crossover happens between an inverted chromosome (I) and a
# standard one (s), so the inversion keeps A and B together. After Kirkpatrick and Barton (2006).
results: results-inversion
report:
  title: An inversion that captures local adaptation
  focus: [takeover_time]
  labels: {parameters.crossing: recombination fraction}

sweeps:
  inversion:
    loci: {order: [s, I], first: [a, A], second: [b, B]}
    ploidy: 1
    dynamics: discrete
    viability: 1.1 ** (copies(A) + copies(B))
    recombination: {fractions: 0 if copies(I) == 1 else crossing}
    migration: {source: {sab: 1}}
    initial: {sAB: rest, IAB: 1e-4}
    analysis: {target: {allele: I}}
    time: {end: 5000, horizon: 1e7}
    grid:
      migration.rate: {from: 0.001, to: 0.05, num: 15, scale: log}
      parameters.crossing: [0.01, 0.1, 0.5]
