sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    schedule: [{at: 1, set: {reproduction.rate: 2}}]
# says: cannot change during the run
