# How large must a population be for the deterministic wait time to hold? A recessive allele with a
# 5% advantage arises by mutation. It is nearly neutral until it is common, so chance decides early.
#
# Generations are discrete (Wright-Fisher), and cost the same at any size; without the line
# `dynamics`, this is the Moran process.
results: results-drift
report:
  title: When does drift matter?
  focus: [wait_time]

sweeps:
  population_size:
    dynamics: discrete
    viability: {kind: table, default: 0.95, values: {A2/A2: 1}}
    mutation: {rate: 1e-5}
    initial: {A1/A1: 1}
    drift: {replicates: 200, seed: 1}
    time: {end: 6000}
    grid:
      drift.size: [100, 1000, 10000, 100000, 1000000, 10000000]
