sweeps:
  s:
    time: {end: 10}
    schedule: [{at: 3, set: {viability: {kind: multiplicative, s: 0}}}]
    forcing: {viability.b: {amplitude: 0.2, period: 5}}
# says: after the schedule
