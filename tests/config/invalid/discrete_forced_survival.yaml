sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    viability: {c: 0.1}
    forcing: {viability.b: {amplitude: 0.2, period: 5}}
# says: viability of -0.1
