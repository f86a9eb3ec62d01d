# How often does a population reach the global optimum of a rugged landscape, as recombination rises?
#
# Each seed names one landscape of random pairwise epistasis. Every genotype is present at the
# start, and the target is the fittest one. The report pools the seeds.
report:
  title: Recombination on rugged landscapes

sweeps:
  recombination:
    loci: 5
    viability: {kind: spin_glass, strength: 0.05, field: 0.025}
    mutation: {rate: 1e-5}
    initial: uniform
    time: {end: 3000, points: 151}
    analysis: {onset: 0.5, entropy_production: false}
    grid:
      recombination.rate: [0, 0.003, 0.01, 0.03, 0.1, 0.25]
      viability.seed: {from: 1, to: 100, num: 100}
