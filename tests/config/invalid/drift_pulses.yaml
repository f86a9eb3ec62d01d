sweeps:
  s:
    time: {end: 10}
    drift: {size: 10}
    migration: {source: uniform, pulses: [{at: 1, fraction: 0.1}]}
# says: `pulses` with `drift`
