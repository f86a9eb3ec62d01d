sweeps:
  s:
    time: {end: 10}
    loci: 1
    loci: 2
# says: line 5: duplicate key 'loci'
# says: line 4
