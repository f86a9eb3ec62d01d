sweeps:
  s:
    time: {end: 10}
    viability: {kind: table, default: 1, values: {A1/A2: 0.5, A2/A1: 0.6}}
# says: A2/A1
# says: two viabilities
