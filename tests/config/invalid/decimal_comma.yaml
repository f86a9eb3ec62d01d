sweeps:
  s:
    time: {end: 10}
    mutation: {rate: 0,001}
# says: decimal point
