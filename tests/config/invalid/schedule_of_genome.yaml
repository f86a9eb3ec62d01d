sweeps:
  s:
    time: {end: 10}
    schedule: [{at: 1, set: {loci: 2}}]
# says: schedule.0.set.loci: cannot change
