sweeps:
  s:
    time: {times: [1], end: 2}
# says: not both
