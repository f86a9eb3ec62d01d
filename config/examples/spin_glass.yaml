# How often is the global optimum of a rugged landscape reached, as recombination rises?
#
# Each seed names one landscape of random pairwise epistasis. The population starts from one
# genotype, and the target is the fittest one. The report pools the seeds.
report:
  title: Recombination on rugged landscapes

sweeps:
  recombination:
    loci: 4
    viability: {kind: spin_glass, strength: 0.1, field: 0.05}
    mutation: {rate: 1e-4}
    initial: {A1/A1: 1}
    time: {end: 3000, points: 151}
    analysis: {onset: 0.5, entropy_production: false}
    grid:
      recombination.rate: [0, 0.01, 0.03, 0.1, 0.3]
      viability.seed: {from: 1, to: 100, num: 100}
