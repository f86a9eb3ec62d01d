# How many mutations pile up in 2,000 generations without sex? Each costs 2%, and one birth in ten
# brings a new one. An infinite population settles at about 5 a genome, with under 1% free of them.
# A small one loses its best class by chance, again and again. After Muller (1964) and Haigh (1978).
results: results-ratchet
report:
  title: Muller's ratchet
  focus: [mutations]
  labels: {mutations: number of mutations in a genome}

sweeps:
  ratchet:
    loci: 200
    ploidy: 1
    dynamics: discrete
    viability: {kind: multiplicative, s: -0.02}
    mutation: {kind: matrix, rates: [[0, 1], [0, 0]], rate: 5e-4, independent: true}
    initial: {A1: 1}
    drift: {seed: 1, replicates: 16}
    analysis: {measures: {mutations: mean(n)}}
    time: {end: 2000, points: 101}
    keep: genotypes
    grid:
      drift.size: [30, 100, 300, 1000, 3000, 100000]
