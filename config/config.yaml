# How long does a population wait before it crosses a fitness valley, and when does it never?
# The tilt of the landscape is half the advantage of the far peak over the one that it starts on.
#
# Viability is a z^2 + b z + c, where z runs from -1 (A1/A1) to 1 (AN/AN, the last allele at every
# locus). So there are two peaks with a valley between them, and AN/AN is the fitter by a gap of 2b.
# docs/config.md explains every key.
report:
  title: Crossing a fitness valley

defaults:
  time: {end: 1000, points: 251, horizon: 1e12}  # past `end`, a run goes on until it settles

sweeps:
  # Mutation rate, the gap, the number of loci and the start, all crossed. Every further locus
  # needs two more mutations; a few migrants make mutation needless, if the gap is wide enough.
  valley:
    alleles: 2
    viability: {kind: quadratic, a: 0.85, c: 0}
    recombination: {rate: 0.1}
    reproduction: {rate: 0.05}
    grid:
      mutation.rate: {from: 1e-9, to: 1e-2, num: 22, scale: log}
      viability.b: {from: 0.01, to: 0.14, num: 14}
      loci: [1, 2, 3]
      initial:
        resident: {A1/A1: 1}
        few_migrants: {A1/A1: 0.999, AN/AN: 0.001}
        many_migrants: {A1/A1: 0.92, AN/AN: 0.08}

  # Mating breaks up the rare fit homozygote. As its rate r nears the gap of 0.2, the wait grows
  # as 2 ln(1/v) / (gap - r); beyond it, only fast mutation carries the population across.
  mating:
    alleles: 5
    viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
    initial: {A1/A1: 0.4, A1/A2: 0.4, A2/A2: 0.2}
    grid:
      mutation.rate: {from: 1e-9, to: 1e-2, num: 29, scale: log}
      reproduction.rate: {from: 0, to: 0.25, num: 26}

  # The mating rate below which the fitter peak is reached at all. Mutation raises it above the gap.
  critical_mating:
    alleles: 5
    viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
    initial: {A1/A1: 0.4, A1/A2: 0.4, A2/A2: 0.2}
    threshold: {key: reproduction.rate, from: 0.5, to: 0.01, of: takeover}
    keep: summary
    grid:
      mutation.rate: {from: 1e-9, to: 1e-2, num: 29, scale: log}
