sweeps:
  s:
    time: {end: 10}
    schedule: [{at: 3, set: {reproduction.rate: 0.1}}]
    forcing: {reproduction.rate: {amplitude: 0.2, period: 5}}
# says: at t = 3
# says: negative
