sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    reproduction: {rate: 0}
# says: must be above 0
