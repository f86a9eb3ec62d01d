# Does sex help a microbe across a measured landscape? The values in landscape.csv are invented:
# each of three resistance mutations is costly alone, and together they are the fittest.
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
