# How often is the global optimum of a rugged landscape reached, as recombination rises? Each
# landscape has random pairwise epistasis. The population starts as the hybrid of two lines that
# differ at every locus.
#
# A seed names one landscape, and the report pools the seeds.
results: results-spin_glass
report:
  title: Recombination on rugged landscapes
  focus: [takeover_probability, wait_time]

sweeps:
  recombination:
    loci: 4
    viability: {kind: spin_glass, strength: 0.1, field: 0.05}
    initial: {A1/AN: 1}
    time: {end: 1500, points: 151}
    analysis: {onset: 0.5, entropy_production: false}
    grid:
      recombination.rate: [0, 0.001, 0.01, 0.1]
      mutation.rate: [0, 1e-6]
      viability.seed: {from: 1, to: 100, num: 100}
