# Can a passing change carry a population over a valley that it would otherwise never cross? In the
# first part, mating is rare during a spell from time 100 on. In the second, selection has seasons.
#
# In both sweeps mating is usually faster than the fitness gap, so the resident A1/A1 is stable.
results: results-changing_environment
report:
  title: Crossing a valley in a changing environment
  labels:
    schedule.1.at: end of the spell
    forcing.viability.b.period: period of the seasons
    forcing.viability.b.amplitude: strength of the seasons

defaults:
  alleles: 3
  initial: {A1/A1: 1}
  analysis: {onset: 0.5}

sweeps:
  # At t = 100 mating becomes rare, as in a spell of clonal growth. How late must the spell end?
  spell:
    viability: {kind: quadratic, a: 0.85, b: 0.1}
    reproduction: {rate: 0.3}
    schedule:
      - {at: 100, set: {reproduction.rate: 0.01}}
      - {at: 200, set: {reproduction.rate: 0.3}}
    time: {end: 500, points: 251}
    grid:
      mutation.rate: {from: 1e-9, to: 1e-3, num: 25, scale: log}
      schedule.1.at: {from: 110, to: 350, num: 25}

  # The gap swings with the seasons about a mean that is too narrow. How strong, and how slow,
  # must the seasons be?
  seasons:
    viability: {kind: quadratic, a: 0.7, b: 0.05}
    reproduction: {rate: 0.15}
    mutation: {rate: 1e-3}
    time: {end: 4000, points: 801}
    grid:
      forcing.viability.b.period: {from: 20, to: 800, num: 17, scale: log}
      forcing.viability.b.amplitude: {from: 0.02, to: 0.2, num: 19}
