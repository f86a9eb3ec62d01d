sweeps:
  s:
    loci: 1
# says: sweeps.s.time: is required
