sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    population: {initial: 1}
# says: not supported with `dynamics: discrete`
