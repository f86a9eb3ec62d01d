sweeps:
  s:
    time: {end: 10}
    drift: {size: 10}
    population: {initial: 1}
# says: population: has no meaning with `drift`
