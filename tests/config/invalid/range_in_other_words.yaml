sweeps:
  s:
    time: {end: 10}
    grid: {mutation.rate: {min: 1e-8, max: 1e-2, n: 25}}
# says: unknown key
# says: from, to, scale, num
