sweeps:
  s:
    time: {end: 10}
    mutation: {rate: true}
# says: must be a number, not True
