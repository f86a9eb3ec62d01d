# When does an allele that helps males and harms females stay polymorphic, and is that easier on the
# X chromosome? Each sex loses fitness in proportion to its share of the allele that is bad for it.
# After Kidwell, Clegg, Stewart and Prout (1977), Rice (1984), and Patten and Haig (2009).
results: results-antagonism
report:
  title: Sexually antagonistic polymorphism
  focus: [polymorphism, heterozygosity]
  labels:
    parameters.in_females: cost of M in females
    parameters.in_males: cost of F in males
    inheritance.gene: chromosome

sweeps:
  antagonism:
    loci: {gene: [F, M]}
    sexes: true
    dynamics: discrete
    viability:
      1 - (in_females * copies(M) if female else in_males * copies(F)) / (copies(F) + copies(M))
    initial: {allele_frequency: {M: 0.3}}
    analysis: {target: {allele: M}}
    time: {end: 1000, horizon: 1e7}
    keep: summary
    grid:
      inheritance.gene: [autosomal, X]
      parameters.in_females: {from: 0.03, to: 0.99, num: 25}
      parameters.in_males: {from: 0.03, to: 0.99, num: 25}
