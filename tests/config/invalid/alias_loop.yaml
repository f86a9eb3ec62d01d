sweeps: &a {s: *a}
# says: contains itself
