# How little gene flow removes the wait for mutation? The population starts on the lower of two
# fitness peaks, and the migrants have the genotype of the higher one.
results: results-migration
report:
  title: Gene flow and the wait for mutation
  labels: {migration.pulses.0.fraction: size of the arrival}

defaults:
  alleles: 5
  viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
  initial: {A1/A1: 1}
  time: {end: 400}

sweeps:
  # The fittest homozygote is two mutations away, so mutation supplies it at a rate of about v^2.
  # Any faster inflow sets the wait instead.
  inflow:
    reproduction: {rate: 0.01}
    migration: {source: {AN/AN: 1}}
    grid:
      migration.rate: {from: 1e-18, to: 1e-1, num: 35, scale: log}
      mutation.rate: [1e-8, 1e-6, 1e-4, 1e-2]

  # Where mating is faster than the gap of 0.2, a trickle is broken up as it comes. How large must
  # one arrival be?
  pulse:
    mutation: {rate: 1e-6}
    migration: {source: {AN/AN: 1}, pulses: [{at: 30, fraction: 0.1}]}
    analysis: {onset: 0.5}
    grid:
      reproduction.rate: {from: 0.1, to: 1, num: 19}
      migration.pulses.0.fraction: {from: 0.02, to: 0.48, num: 24}
