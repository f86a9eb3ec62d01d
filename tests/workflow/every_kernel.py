"""A program whose few models run every kernel, and check what it gives.

One process solves them all, so that what their kernels share is compiled once. It needs evo alone.
"""

import evo

#: A2/A2 starts at 0.01. Without mating it grows logistically, at the rate 0.1.
LOGISTIC = {
    "viability": {"values": {"A2/A2": 1, "A1/A2": 0.95, "A1/A1": 0.9}},
    "initial": {"A1/A1": 0.99, "A2/A2": 0.01},
    "analysis": {"entropy_production": False},
    "time": {"end": 600, "points": 4},
}
MORAN = {
    "alleles": 5,
    "viability": {"kind": "quadratic", "a": 0.9, "b": 0.1, "c": 0},
    "mutation": {"rate": 0},
    "reproduction": {"rate": 0.01},
    "drift": {"size": 1000},
    "initial": {"A1/A1": 0.7, "AN/AN": 0.3},
    "time": {"end": 400, "points": 21},
    "solver": {"audit": 0},
}

# The paper's example, whose entropy production peaks as the fitter homozygote takes over.
start = {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2}
found = evo.simulate(MORAN | {"mutation": {"rate": 1e-4}, "initial": start, "drift": None})
assert abs(found.wait_time - 70.78) < 0.01 and abs(found.peak_time - 82.27) < 0.01

# The stiff method. The takeover without mating is at 10 ln 99.
grid = {"reproduction.rate": [0, 1e4]}
found = evo.sweep(LOGISTIC | {"population": {"initial": 1}, "grid": grid})
assert abs(found.takeover_time[0] - 45.951198501) < 1e-5
assert (abs(found.final_target_frequency - 1) < 1e-6).all()

# Generations. The odds of A2 are 1.1^(t + 1) / 99, and A2/A2 is at one half when they are 2.414.
viability = {"values": {"A1/A1": 1, "A1/A2": 1.1, "A2/A2": 1.21}}
sample = {"num": 2, "ranges": {"analysis.onset": {"from": 0.1, "to": 0.2}}}
found = evo.sweep(LOGISTIC | {"dynamics": "discrete", "viability": viability, "sample": sample})
assert (found.takeover_time == 57).all()

# The Moran process.
assert evo.simulate(MORAN).final_target_frequency == 1

# A large genome on a map. Neutral mutation relaxes at twice its rate.
keys = dict(loci=6, mutation={"rate": 0.1}, recombination={"fractions": 0.1})
found = evo.simulate(keys | {"time": {"times": [1]}})
assert abs(found.leading_eigenvalue + 0.2) < 1e-9 and found.gp_margin > 0
assert 0 < found.final_entropy_production < 100

# The general equation. Selfing at 1/2 leaves 1/3 of the plants heterozygous.
found = evo.simulate({"reproduction": {"selfing": 0.5}, "time": {"times": [100]}})
assert abs(found.final_heterozygosity - 1 / 3) < 1e-7 and found.final_entropy_production > 0

# Loci that are alike. Each of them relaxes on its own, as above.
keys = dict(loci=12, mutation={"rate": 0.1}, initial={"A1/A1": 1}, time={"times": [1]})
found = evo.simulate(keys)
assert abs(found.final_mean_s + 0.818730753) < 1e-6 and found.final_entropy_production > 0
found = evo.simulate(keys | {"dynamics": "discrete", "mutation": {"rate": 0.01}})
assert abs(found.final_mean_s + 0.98) < 1e-12
