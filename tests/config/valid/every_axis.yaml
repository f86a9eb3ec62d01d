# points: 1536
report: {title: Every kind of axis}
defaults:
  time: {end: 100}
sweeps:
  static:
    viability: {kind: table, file: viability.csv, default: 0.5}
    initial: {A1/A1: 0.5}
    keep: summary
    grid:
      loci: [1, 2]
      alleles: {from: 2, to: 3, num: 2}
      dynamics: [continuous, discrete]
      initial.A1/A2: [0.25, 0.5]
      viability.values.A1/A2: [0.7, 0.8]
      solver.rtol: [1e-8, 1e-10]
    cases: cases.csv
    sample: {num: 4, ranges: {analysis.onset: {from: 0.01, to: 0.5, scale: log}}}
  changing:
    viability: {kind: quadratic, b: 0.1, c: 0.5}
    schedule: [{set: {viability.b: 0}}, {at: 50, set: {mutation: {kind: stepwise, rate: 0.01}}}]
    forcing: {viability.b: {period: 40}}
    migration: {source: {AN/AN: 1}, pulses: [{at: 30}]}
    grid:
      schedule.0.at: [25, 50, 75]
      schedule.0.set.viability.b: [-0.1, -0.2]
      forcing.viability.b.amplitude: [0, 0.2]
      migration.pulses.0.fraction: [0.01, 0.05]
      population.initial: [10, 100]
      analysis.target: [A1/A1, [A1/A2, A2/A2]]
      analysis.entropy_production: [true, false]
      initial: [uniform, {hardy_weinberg: {A1: 0.9, A2: 0.1}}]
      reproduction.rate: {slow: 0.1, fast: 10}
  rugged:
    drift: {replicates: 16}
    grid:
      alleles: [[2, 3], [2, 2, 2]]
      viability.seed: {from: 0, to: 3, num: 4}
      drift.size: {from: 10, to: 1000, num: 2, scale: log}
