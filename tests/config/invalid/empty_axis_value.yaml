sweeps:
  s:
    time: {end: 10}
    grid:
      viability.b:
        - 0.1
        -
# says: has an empty value
