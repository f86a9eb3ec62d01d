sweeps:
  s:
    time: {end: 10}
    schedule: [{at: 1, set: {mutation.rate: -1}}]
# says: schedule.0.set.mutation.rate
# says: at least 0
