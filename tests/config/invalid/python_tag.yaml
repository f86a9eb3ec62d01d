sweeps:
  s:
    time: {end: 10}
    loci: !!python/name:int ''
# says: line 4
# says: not supported
