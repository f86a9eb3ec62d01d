# How much dispersal does it take to swamp a local adaptation? The dark allele is favoured in the
# last third of a line of demes, and is equally disfavoured in the rest.
results: results-cline
report:
  title: A cline and its swamping
  focus: [allele_frequency, fst]
  labels: {viability.parameters.s: strength of selection}

sweeps:
  cline:
    loci: {colour: [light, dark]}
    demes: 21
    dispersal: {kind: line}
    viability:
      kind: formula
      expression: 1 - s * (n if position < 0.66 else 2 - n) / 2
      parameters: {s: 0.01}
    analysis: {target: [dark], entropy_production: false}
    time: {end: 20000, horizon: 1e9}
    keep: genotypes
    grid:
      dispersal.rate: {from: 0.001, to: 3, num: 15, scale: log}
      viability.parameters.s: [0.003, 0.01, 0.03]
