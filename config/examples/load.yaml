# Does sex lighten the load of harmful mutations? Without sex, the mean fitness is the chance to
# get no new mutation, whatever their effects. With sex it is the same if their effects multiply,
# and higher if each one harms more than the last. After Kimura and Maruyama (1966).
results: results-load
report:
  title: Mutation load with and without sex
  focus: [mean_fitness]
  labels: {parameters.epistasis: strength of epistasis, recombination: reproduction}

sweeps:
  load:
    loci: 60
    ploidy: 1
    dynamics: discrete
    viability: exp(-0.1 * n - epistasis * n**2)
    mutation: {kind: matrix, rates: [[0, 1], [0, 0]], rate: 0.01, independent: true}
    initial: {A1: 1}
    time: {end: 300}
    keep: genotypes
    grid:
      recombination: {sexual: free, asexual: {rate: 0}}
      parameters.epistasis: {from: 0, to: 0.1, num: 11}
