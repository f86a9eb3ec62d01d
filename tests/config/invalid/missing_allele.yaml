sweeps:
  s:
    time: {end: 10}
    initial: {A1/A3: 1}
# says: line 4: sweeps.s.initial.A1/A3
# says: no allele A3
