loci: 2
# says: line 1
# says: under `sweeps:`
