sweeps:
  s:
    time: {end: 10}
    grid: {drift: {finite: {size: 10}, infinite: off}}
# says: at every point
