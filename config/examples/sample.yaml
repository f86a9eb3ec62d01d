# Which of four uncertain parameters decide whether a fitter genotype takes over, and how soon?
#
# A Sobol design covers the four ranges with 1,024 points, where a grid would have under six values
# an axis. Raise `num` to 2048 later, and only the new half is solved.
results: results-sample
report:
  title: Which parameters matter?

sweeps:
  uncertainty:
    alleles: 5
    viability: {kind: quadratic, c: 0}
    initial: {A1/A1: 1}
    time: {end: 2000}
    sample:
      method: sobol
      num: 1024
      seed: 1
      ranges:
        mutation.rate: {from: 1e-8, to: 1e-3, scale: log}
        viability.a: {from: 0.5, to: 0.85}
        viability.b: {from: 0.02, to: 0.15}
        reproduction.rate: {from: 0, to: 0.3}
