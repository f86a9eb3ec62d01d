# What share of the insects must carry Wolbachia for it to spread? Infected mothers (I) pass it on,
# and lay fewer eggs. Infected fathers kill the uninfected young (U). So it spreads only from above
# the ratio of that cost to that incompatibility. After Caspari and Watson (1959).
results: results-wolbachia
report:
  title: The release threshold of Wolbachia
  labels:
    parameters.cost: cost of infection
    parameters.incompatibility: strength of incompatibility

sweeps:
  release:
    loci: {cytoplasm: [U, I]}
    inheritance: {cytoplasm: maternal}
    sexes: true
    dynamics: discrete
    reproduction:
      offspring:
        (1 - cost * mother(copies(I))) * (1 - incompatibility * father(copies(I)) * copies(U))
    analysis: {target: {allele: I}}
    time: {end: 100, horizon: 1e6}
    keep: summary
    threshold: {key: initial.allele_frequency.I, from: 0.01, to: 0.99, of: outcome}
    grid:
      parameters.cost: {from: 0.02, to: 0.4, num: 20}
      parameters.incompatibility: [0.5, 0.75, 1]
