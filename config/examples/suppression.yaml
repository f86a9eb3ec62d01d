# How efficient must a drive be to wipe a population out? It homes into a gene without which females
# are sterile. At a homing rate h, mean fitness falls to (1 - h²) / (1 + 3h²). The population
# is lost where that times its growth is below 1. After Burt (2003), and Deredec, Burt and Godfray
# (2008).
results: results-suppression
report:
  title: A suppression drive
  focus: [population, mean_fitness]
  labels: {parameters.homing: homing rate}

sweeps:
  suppression:
    loci: {site: [W, D]}
    sexes: true
    dynamics: discrete
    conversion:
      - {from: W, to: {D: homing}, when: copies(D) > 0}
    reproduction: {offspring: mother(copies(W) > 0)}
    initial: {female: {W/W: 1}, male: {W/W: 0.98, W/D: 0.02}}
    population: {initial: 100000, capacity: 100000}
    analysis: {target: {allele: D}}
    time: {end: 60, points: 61, horizon: 1e6}
    grid:
      parameters.homing: {from: 0.2, to: 0.98, num: 40}
      population.growth: [2, 6, 12]
