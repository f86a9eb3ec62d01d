sweeps:
  s:
    time: {end: 10}
    forcing: {viability.s: {amplitude: 0.2, period: 5}}
# says: `kind: quadratic` has no `s`; force viability.a or viability.b or viability.c, or use another kind
