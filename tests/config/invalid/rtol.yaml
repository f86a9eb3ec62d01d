sweeps:
  s:
    time: {end: 10}
    solver: {rtol: 0.1}
# says: solver.rtol
# says: at most 0.001
