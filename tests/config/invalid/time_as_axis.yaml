sweeps:
  s:
    time: {end: 10}
    grid: {time.end: [1, 2]}
# says: `time` is the same for a whole sweep
