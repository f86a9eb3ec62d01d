sweeps:
  s:
    time: {end: 10}
    sample: {num: 2, ranges: {dynamics: {from: 0, to: 1}}}
# says: is not a number
