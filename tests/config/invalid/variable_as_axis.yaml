sweeps:
  s:
    time: {end: 10}
    grid: {population: {a: {initial: 1}}}
# says: a result has that name
