sweeps:
  s:
    time: {end: 10}
    loci: 1.5
# says: sweeps.s.loci
# says: whole number
