# Release 0.2.0 solved these into store/, with an audit, as it does by default.
defaults:
  keep: summary
  viability: {b: 0.05, c: 0.9}
  mutation: {rate: 1e-3}
  initial: {A1/A1: 1}
  time: {end: 400}
sweeps:
  moran:
    drift: {size: 200, replicates: 100}
  selfing:
    grid: {reproduction.selfing: [0, 0.5]}
