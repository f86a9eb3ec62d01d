# Release 0.2.0 solved these into store/, and gave each a false verdict.
defaults:
  solver: {audit: 0}
  keep: summary
sweeps:
  slow_growth:
    ploidy: 1
    viability: {expression: 0.8 + s * n, parameters: {s: 1e-8}}
    initial: {A1: 0.9, A2: 0.1}
    forcing: {viability.parameters.s: {amplitude: 0.05, period: 1}}
    time: {end: 100, points: 2}
  narrow_basin:
    alleles: 3
    viability: {values: {A1/A1: 0.9, A2/A2: 0.89999998, A2/A3: 0.901, A3/A3: 0.902}, default: 0.89999999}
    initial: {hardy_weinberg: {A1: rest, A2: 5e-4, A3: 1e-6}}
    time: {end: 100, points: 2, horizon: 1e9}
  weak_threshold:
    ploidy: 1
    viability: {kind: multiplicative, s: -1e-4}
    mutation: {kind: matrix, rates: [[0, 1], [0, 0]]}
    initial: {A1: 1}
    time: {end: 100, points: 2, horizon: 1e12}
    threshold: {key: mutation.rate, from: 1e-5, to: 3e-4, of: stability}
  large_fitness:
    dynamics: discrete
    viability: {expression: 1e6 * (1 + 0.1 * n)}
    initial: {hardy_weinberg: {A1: 0.99, A2: 0.01}}
    time: {end: 200, points: 2}
  nothing_to_fix:
    dynamics: discrete
    drift: {size: 20, replicates: 2, stop: true}
    time: {end: 200, points: 2}
