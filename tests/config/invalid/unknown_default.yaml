defaults:
  tme: {end: 1}
sweeps:
  s: {time: {end: 1}}
# says: line 2: defaults.tme
# says: 'time'
