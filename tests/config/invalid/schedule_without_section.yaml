sweeps:
  s:
    time: {end: 10}
    schedule: [{at: 1, set: {migration.rate: 1}}]
# says: no `migration` section
