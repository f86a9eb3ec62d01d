sweeps:
  x<y>z: {time: {end: 1}}
# says: line 2
# says: a word between < and >
