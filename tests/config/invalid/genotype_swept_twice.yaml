sweeps:
  s:
    time: {end: 10}
    grid: {initial.A2/A2: [1], initial.AN/AN: [2]}
# says: same key as initial.A2/A2
