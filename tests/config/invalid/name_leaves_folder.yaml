sweeps:
  ../up: {time: {end: 1}}
# says: line 2
# says: inside the results folder
