sweeps:
  s:
    time: {end: 10}
    analysis: {onset: 0}
# says: analysis.onset
# says: at least 1e-250
