sweeps:
  s:
    time: {end: 10}
    analysis: {onset: 0}
# says: analysis.onset
# says: above 0
