sweeps:
  s:
    time: {end: 10}
    drift: {size: 10}
    forcing: {viability.b: {amplitude: 0.2, period: 5}}
# says: `forcing` with `drift`
