sweeps:
  s:
    time: {end: 10}
    loci: 2
    recombination: {rate: 0.9}
    forcing: {recombination.rate: {amplitude: 0.2, period: 5}}
# says: sum to 1.1 under forcing
