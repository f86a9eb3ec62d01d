sweeps:
  s:
    time: {end: 10}
    viability: {s: 0.1}
    forcing: {viability.s: {amplitude: 0.2, period: 5}, viability.h: {amplitude: 0.2, period: 5}}
# says: both viability.s and viability.h
