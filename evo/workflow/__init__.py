"""Running a study: the Snakefile's wiring, its jobs and the launcher behind `evo run`."""
