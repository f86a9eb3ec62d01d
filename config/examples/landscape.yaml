# How much sex can a microbe have, and still cross a fitness valley? Each of three resistance
# mutations is costly alone, and together they are the fittest. The fitnesses are invented.
results: results-landscape
report: {title: Sex on a landscape of resistance}

sweeps:
  resistance:
    loci: {gyrA: [wt, S83L], parC: [wt, S80I], marR: [wt, del]}
    ploidy: 1
    dynamics: discrete
    viability: {kind: table, file: landscape.csv}
    mutation: {independent: true}
    initial: {wt: 1}
    time: {end: 2000, horizon: 1e12}
    threshold: {key: recombination.fractions, from: 0.5, to: 0.001, of: takeover}
    keep: summary
    grid:
      mutation.rate: {from: 1e-6, to: 3e-3, num: 8, scale: log}
