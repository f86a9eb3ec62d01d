sweeps:
  s:
    time: {end: 10}
    viability: {kind: quadratic, s: 0.1}
# says: viability.s: unknown key
# says: a, b, c
