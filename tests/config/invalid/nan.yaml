sweeps:
  s:
    time: {end: 10}
    viability: {b: .nan}
# says: viability.b
# says: finite number, not nan
