# How much mutation can selection withstand? One sequence of 100 sites is a peak, 3 or 10 times as
# fit as all others. It is lost once the share of its copies without an error falls below 1 over
# that height, and the population then spreads over all sequences. After Eigen (1971).
results: results-error_threshold
report:
  title: The error threshold
  focus: [target_frequency]
  labels:
    parameters.peak: height of the peak
    mutation.rate: mutation rate of a site
    target_frequency: frequency of the best sequence

sweeps:
  threshold:
    loci: 100
    ploidy: 1
    dynamics: discrete
    viability: peak if n == 0 else 1
    mutation: {independent: true}
    initial: {A1: 1}
    time: {end: 400}
    keep: genotypes
    grid:
      parameters.peak: [3, 10]
      mutation.rate: {from: 0.002, to: 0.03, num: 15}
