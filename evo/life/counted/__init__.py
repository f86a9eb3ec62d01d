"""The stages that differ where loci are counted. See `evo.model.counts`."""
