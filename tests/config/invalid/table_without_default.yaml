sweeps:
  s:
    time: {end: 10}
    viability: {kind: table, values: {A1/A1: 1}}
# says: such as A1/A2
# says: `default`
