sweeps:
  s:
    time: {end: 10}
    forcing: {viability.s: {amplitude: 0.2, period: 5}}
# says: has no value to add the sine to
