"""The fast path: one deme of randomly mating diploids, whose state is p_ij for i <= j."""
