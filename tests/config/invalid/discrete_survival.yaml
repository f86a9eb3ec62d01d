sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    viability: {c: 0.5}
    grid: {reproduction.rate: [1, 0.5, 0.4]}
# says: viability of 0.5
# says: reproduction.rate = 0.4
