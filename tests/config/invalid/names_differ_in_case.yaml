defaults: {time: {end: 1}}
sweeps:
  a:
  A:
# says: line 4
# says: letter case
