sweeps:
  s:
    time: {end: 10}
    recombination: {segments: [{from: 1, to: 2, probability: 0.1}]}
# says: ends at locus 2
