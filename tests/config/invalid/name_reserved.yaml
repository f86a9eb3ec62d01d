sweeps:
  Store: {time: {end: 1}}
# says: line 2
# says: evo itself uses
