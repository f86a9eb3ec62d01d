defaults:
  reproduction: {rate: -1}
sweeps:
  s: {time: {end: 1}}
# says: line 2: defaults.reproduction.rate
# says: in the sweep 's'
