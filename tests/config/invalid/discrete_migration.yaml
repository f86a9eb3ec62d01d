sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    migration: {source: uniform, rate: 1.5}
# says: share of migrants
