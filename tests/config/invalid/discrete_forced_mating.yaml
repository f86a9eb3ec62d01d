sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    forcing: {reproduction.rate: {amplitude: 0.2, period: 5}}
# says: cannot be forced
