# What do the paper's computed figures look like, when evo solves its equations?
#
# These are Figs. 2, 3 and 4 of Rastegar-Sedehi et al., "Non-equilibrium time dynamics of genetic
# evolution". They are drawn into results-paper/figures/ and the report.
#
#     evo run config/paper.yaml
#
# The figures find their runs by the names of these sweeps, axes and labels, so keep those.
results: results-paper
report:
  title: The paper, reproduced
  figures: paper

defaults:
  keep: genotypes

sweeps:
  # Figs. 2 and 4a: a double heterozygote spreads by mating, recombination and selection.
  mating:
    loci: 2
    alleles: 3
    initial: {A1-A1/A3-A3: 1}
    time: {end: 200, points: 1001}
    grid:
      viability:
        neutral: {kind: quadratic, c: 1}
        selected: {kind: quadratic, a: -0.5, b: 0.1, c: 0.7}
      recombination:
        none: {rate: 0}
        swap: {segments: [{from: 1, to: 1, probability: 1}]}

  # Fig. 3a and b: selection alone finds the fittest genotype only if it is already there.
  selection:
    alleles: 5
    viability: {kind: quadratic, a: 0.8, b: 0.1, c: 0}
    reproduction: {rate: 0}
    time: {end: 60, points: 241}
    grid:
      initial:
        I: uniform
        II: {A1/A1: 0.9, AN/AN: 0.1}
        III: {A1/A1: 1}

  # Figs. 3c to h and 4b to d: mutation supplies it after a wait, and gene flow at once.
  mutation:
    alleles: 5
    viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
    reproduction: {rate: 0.01}
    time: {end: 200, points: 801}
    grid:
      mutation.rate: [1e-2, 1e-3, 1e-4]
      initial:
        resident: {A1/A1: 0.4, A1/A2: 0.4, A2/A2: 0.2}
        gene_flow: {A1/A1: 0.4, A1/A2: 0.4, AN/AN: 0.2}
