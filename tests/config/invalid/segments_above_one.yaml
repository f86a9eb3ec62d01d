sweeps:
  s:
    time: {end: 10}
    loci: 2
    recombination:
      segments: [{from: 1, to: 1, probability: 0.6}, {from: 2, to: 2, probability: 0.6}]
# says: sum to 1.2
