sweeps:
  s:
    time: {end: 10}
    viability: {a: 1}
    schedule: [{at: 1, set: {viability: {b: 1}}}]
# says: needs a `kind`
# says: viability.b
