# How common does a neutral allele become by hitchhiking? It starts at one half, at locus 2. A
# favoured allele with s = 0.01 arises beside it at locus 1, at a frequency of 1e-4.
results: results-hitch
report:
  title: Hitchhiking

sweeps:
  hitchhiking:
    dynamics: discrete
    loci: 2
    viability:
      kind: table
      default: 1.005
      values: {A1-A1/A1-A1: 1, A1-A1/A1-A2: 1, A1-A2/A1-A2: 1,
               A2-A1/A2-A1: 1.01, A2-A1/A2-A2: 1.01, A2-A2/A2-A2: 1.01}
    initial: {hardy_weinberg: {A1-A1: 0.5, A1-A2: 0.4999, A2-A2: 0.0001}}
    time: {end: 6000}
    keep: genotypes
    grid:
      recombination.rate: {from: 1e-6, to: 1e-2, num: 9, scale: log}
