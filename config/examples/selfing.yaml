# Does selfing purge a recessive harmful allele, and does a tetraploid carry more of it?
results: results-selfing
report:
  title: Selfing and the load of mutation
  focus: [allele_frequency, load]
  labels: {final_allele_frequency_1_A2: final frequency of the harmful allele}

sweeps:
  purging:
    dynamics: discrete
    viability: {kind: formula, expression: "1 - s if n == ploidy else 1", parameters: {s: 0.1}}
    mutation: {rates: [[0, 1], [0, 0]], rate: 1e-5, independent: true}
    initial: {hardy_weinberg: {A1: 1}}
    time: {end: 5000, horizon: 1e8}
    grid:
      reproduction.selfing: [0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1]
      ploidy: [2, 4]
