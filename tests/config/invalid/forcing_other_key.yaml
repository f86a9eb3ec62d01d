sweeps:
  s:
    time: {end: 10}
    forcing: {solver.rtol: {amplitude: 0.2, period: 5}}
# says: cannot be forced
