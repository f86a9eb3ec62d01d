sweeps:
  s:
    time: {end: 10}
    viability: {kind: quadratc}
# says: sweeps.s.viability.kind
# says: did you mean 'quadratic'?
