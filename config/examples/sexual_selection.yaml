# How common must choosy females be to keep a costly male ornament? Males with T survive less well,
# and females with P like them three times as much. P has no effect of its own, so the population
# stops anywhere on a line of equilibria. After Kirkpatrick (1982).
results: results-sexual_selection
report:
  title: Sexual selection by female choice
  focus: [allele_frequency]
  labels: {parameters.cost: cost of the ornament}

sweeps:
  choice:
    loci: {trait: [t, T], liking: [p, P]}
    ploidy: 1
    sexes: true
    dynamics: discrete
    recombination: free
    parameters: {attraction: 3}
    viability: 1 - cost * male * copies(T)
    reproduction: {preference: attraction if mother(copies(P)) and father(copies(T)) else 1}
    initial: {allele_frequency: {T: 0.2}}
    analysis: {target: {allele: T}}
    time: {end: 1000, horizon: 1e6}
    keep: genotypes
    grid:
      initial.allele_frequency.P: {from: 0.02, to: 0.6, num: 30}
      parameters.cost: [0.1, 0.2, 0.4]
