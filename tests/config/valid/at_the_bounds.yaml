# points: 7
defaults:
  time: {end: 10}
sweeps:
  lethal:
    dynamics: discrete
    viability: {a: 0.7, b: 0.7, c: 0.175}
    mutation: {rate: 0.5}
    migration: {source: uniform, rate: 1}
  crossovers:
    recombination: {rate: 0.1}
    time: {times: [1]}
    grid: {loci: [1, 10]}
  unused_segment:
    recombination: {segments: [{from: 2, to: 3, probability: 0}]}
  sines_that_cancel:
    loci: 2
    recombination:
      segments: [{from: 1, to: 1, probability: 0.5}, {from: 1, to: 2, probability: 0.5}]
    forcing:
      recombination.segments.0.probability: {amplitude: 0.5, period: 3}
      recombination.segments.1.probability: {amplitude: -0.5, period: 3}
  drift_in_seasons:
    dynamics: discrete
    drift: {size: 100, replicates: 2}
    forcing: {viability.b: {amplitude: 0.1, period: 4}}
    schedule: [{at: 5, set: {migration.rate: 0.1, reproduction.rate: 1}}]
    migration: {source: uniform}
