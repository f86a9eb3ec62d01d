# A study: one or more sweeps, each solved at every point of its grid.
#
#   evo plan study.yaml    checks this file, and says what a run would cost
#   evo run study.yaml     solves the points that are not stored yet, and writes the report

results: results  # a folder, from where you run evo

sweeps:
  # How long does a population wait for a fitter genotype to take over?
  wait_time:  # also the name of this sweep's results folder
    loci: 1
    alleles: 5  # A1 to A5, with values s from -1 to 1

    # Viability is a z^2 + b z + c, where z is the mean s of the two alleles. Here it has two
    # peaks, A1/A1 and the higher A5/A5, with a valley between them.
    viability: {kind: quadratic, a: 0.9, b: 0.1, c: 0}
    mutation: {kind: uniform, rate: 1e-4}  # from each allele to each other one
    reproduction: {rate: 0.01}  # random mating
    initial: {A1/A1: 0.4, A1/A2: 0.4, A2/A2: 0.2}

    time: {end: 400, points: 201}
    keep: series  # summary, series or genotypes: each adds to the one before

    # Any key above that belongs to the model can be an axis. Add values later, and only the new
    # points are solved.
    grid:
      mutation.rate: {from: 1e-8, to: 1e-2, num: 25, scale: log}
      viability.b: [0.05, 0.075, 0.1]
