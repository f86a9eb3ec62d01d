sweeps:
  s:
    time: {end: 10}
    drift: {size: 10, replicates: 1e12}
# says: 1,000,000,000,000 points
