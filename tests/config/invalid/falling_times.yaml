sweeps:
  s:
    time: {times: [0, 5, 3]}
# says: 3 follows 5
