sweeps:
  s:
    time: {end: 10}
    dynamics: discrete
    population: {initial: 1, crowding: 0.1}
# says: in generations, give `growth` and `capacity`
