sweeps:
	s: {}
# says: line 2
# says: not tabs
