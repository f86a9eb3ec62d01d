# Does a homing drive reach most of a population before resistance to it does? In W/D parents the
# drive cuts W. A cut is mended into a copy of D, or else into R, which can no longer be cut.
# After Deredec, Burt and Godfray (2008), and Unckless, Clark and Messer (2017).
results: results-homing
report:
  title: A homing drive and resistance to it
  focus: [takeover_time, allele_frequency_site_D]
  labels:
    parameters.resistance: resistance rate
    parameters.cost: fitness cost

sweeps:
  homing:
    loci: {site: [W, D, R]}
    dynamics: discrete
    parameters: {cutting: 0.95}
    conversion:
      - {from: W, to: {D: cutting * (1 - resistance), R: cutting * resistance}, when: copies(D) > 0}
    viability: (1 - cost) ** copies(D)
    initial: {allele_frequency: {D: 0.01}}
    analysis: {target: {allele: D}}
    time: {end: 100, points: 101, horizon: 1e6}
    keep: genotypes
    grid:
      parameters.resistance: {from: 0.001, to: 0.5, num: 19, scale: log}
      parameters.cost: [0, 0.05, 0.1, 0.2, 0.3, 0.4]
