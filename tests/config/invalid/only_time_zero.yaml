sweeps:
  s:
    time: {times: [0]}
# says: above 0
