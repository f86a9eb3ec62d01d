sweeps:
  s:
    time: {end: 10}
    mutation: {rate: 0.1}
    forcing: {mutation.rate: {amplitude: 0.2, period: 5}}
# says: would make mutation.rate negative
# says: at most 0.1
