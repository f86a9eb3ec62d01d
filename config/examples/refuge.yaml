# How long does a refuge of ordinary plants delay resistance to a Bt crop? On the crop only
# resistant homozygotes live, and a few heterozygotes if resistance is partly dominant. The moths of
# both fields then mate in one pool. After Comins (1977), and Alstad and Andow (1995).
results: results-refuge
report:
  title: A refuge from a Bt crop
  focus: [takeover_time]
  labels:
    demes.refuge.size: refuge area for each unit of crop
    parameters.dominance: survival of heterozygotes on the crop

sweeps:
  refuge:
    loci: {gene: [S, R]}
    dynamics: discrete
    demes:
      crop: {size: 1, viability: 1 if copies(R) == 2 else dominance * copies(R)}
      refuge: {}
    dispersal: {kind: pool, rate: 1, stage: adults, selection: hard}
    initial: {allele_frequency: {R: 0.001}}
    analysis: {target: {allele: R}}
    time: {end: 300, points: 301, horizon: 1e5}
    grid:
      demes.refuge.size: {from: 0.02, to: 1, num: 18, scale: log}
      parameters.dominance: [0, 0.01, 0.1]
