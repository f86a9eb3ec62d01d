sweeps:
  s:
    time: {end: 1, points: 1000}
    loci: 10
# says: at most 255 times
