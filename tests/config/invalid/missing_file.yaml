sweeps:
  s:
    time: {end: 10}
    viability: {kind: table, file: absent.csv}
# says: line 4: sweeps.s.viability.file
# says: absent.csv: there is no such file
