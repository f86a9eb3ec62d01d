"""FFPopSim's side of the benchmark. Its wheel needs NumPy 1, so it runs in a process of its own."""

import json
import sys
import time

import FFPopSim
import numpy as np

loci, s, u, c, generations, repeats = json.loads(sys.argv[1])
haplotypes, seconds = np.arange(2**loci), []
for _ in range(repeats):
    population = FFPopSim.haploid_lowd(loci)
    population.set_genotypes([0], [1e9])
    mutants = np.array([haplotype.bit_count() for haplotype in haplotypes.tolist()])
    population.set_fitness_function(haplotypes, mutants * np.log1p(s))
    population.set_recombination_rates(c, FFPopSim.SINGLE_CROSSOVER)
    population.set_mutation_rates(u)
    started = time.perf_counter()
    population.evolve_deterministic(generations)
    seconds.append(time.perf_counter() - started)
print(json.dumps([min(seconds), population.get_genotype_frequencies().tolist()]))
