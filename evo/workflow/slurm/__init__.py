"""SLURM: its commands, its limits, its refusals, and the executor that submits evo's jobs."""
