# points: 4
defaults:
  population: {initial: 100, crowding: 0.001}
sweeps:
  2024-01-01: &base
    time: {times: [5, 10]}
    mutation: {kind: matrix, rates: [[-1, 1], [2, null]], rate: 1e-4}
  1.10:
    <<: *base
    population: off
    grid:
      viability:
        1.0: {c: 1}
        "<b>&\"x": {kind: multiplicative, s: -0.1}
        =1+1: {kind: spin_glass}
