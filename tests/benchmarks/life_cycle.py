"""A suppression drive beside NumPy recursions, 100,000 points of it, and four loci with sexes."""

import json
import tempfile
import warnings
from functools import partial
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np

import evo
from evo.engine.trajectory import Trajectory
from tests.benchmarks.organisms import resolved
from tests.benchmarks.scale import measure
from tests.benchmarks.timing import fastest, heading, one_core, row

GENERATIONS, RESISTANCE, GROWTH, CAPACITY = 200, 0.01, 6, 1000
SUPPRESSION = {
    "loci": {"site": ["W", "D", "R"]},
    "sexes": True,
    "dynamics": "discrete",
    "conversion": [{"from": "W", "to": {"D": "c", "R": RESISTANCE}, "when": "copies(D) > 0"}],
    "reproduction": {"offspring": "mother(copies(W) > 0)"},
    "initial": {"female": {"W/W": 1}, "male": {"W/W": 0.5, "W/D": 0.5}},
    "population": {"initial": CAPACITY, "growth": GROWTH, "capacity": CAPACITY},
    "analysis": {"target": "copies(D) > 0"},
    "time": {"end": GENERATIONS},
    "keep": "summary",
}
FOUR_LOCI = {
    "loci": 4,
    "sexes": True,
    "recombination": "free",
    "mutation": {"rate": 1e-5},
    "viability": "1 - 0.02 * male * (x1 + x2)",
    "reproduction": {"preference": "exp(a * mother(x3 + x4) * father(x1 + x2) / 4)"},
    "initial": {"allele_frequency": 0.2},
    "analysis": {"target": "x1 / 2"},
    "time": {"end": 2000},
    "grid": {"parameters.a": {"from": 0.1, "to": 1, "num": 16}},
}

GENOTYPES = list(combinations_with_replacement(range(3), 2))  # W/W, W/D, W/R, D/D, D/R, R/R
FAIR = np.array([np.bincount(genotype, minlength=3) / 2 for genotype in GENOTYPES])
UNION = np.array(
    [[tuple(sorted(pair)) == g for g in GENOTYPES] for pair in np.ndindex(3, 3)], float
)
FERTILE = FAIR[:, 0] > 0


def homing_rates(count):
    return {"grid": {"parameters.c": {"from": 0.5, "to": 0.99, "num": count}}}


def _gametes(c):
    """(..., 6, 3): each genotype's."""
    gametes = np.tile(FAIR, (*np.shape(c), 1, 1))
    gametes[..., 1, :] = np.stack([1 - c - RESISTANCE, 1 + c, RESISTANCE + 0 * c], axis=-1) / 2
    return gametes


def _cube(c):
    """(..., 36, 6): the children of each mother and father."""
    gametes = _gametes(c)
    pairs = np.einsum("...mi,...fj->...mfij", gametes * FERTILE[:, None], gametes)
    return pairs.reshape(*np.shape(c), 36, 9) @ UNION


def _recursion(births, shape=()):
    """The last genotype frequencies (6, ...) of each sex, and the last size."""
    females, males = np.zeros((2, 6, *shape))
    females[0], males[:2], size = 1, 0.5, CAPACITY
    for _ in range(GENERATIONS):
        young = births(females, males)
        fitness = young.sum(axis=0)
        size = size * fitness * GROWTH / (1 + (GROWTH - 1) * size / CAPACITY)
        females = males = young / fitness
    return females, size


def one_point(c):
    cube = _cube(c)
    return _recursion(lambda females, males: np.outer(females, males).ravel() @ cube)


def by_genotypes(c):
    """Many points at once, along the last axis."""
    cube = np.ascontiguousarray(_cube(c).T)

    def births(females, males):
        return np.einsum("ckn,kn->cn", cube, (females[:, None] * males).reshape(36, -1))

    return _recursion(births, c.shape)


def by_gametes(c):
    """The same by way of eggs and sperm, which holds only as long as mates are random."""
    sperm_of, union = np.ascontiguousarray(_gametes(c).T), np.ascontiguousarray(UNION.T)
    eggs_of = sperm_of * FERTILE[:, None]

    def births(females, males):
        eggs = np.einsum("ign,gn->in", eggs_of, females)
        sperm = np.einsum("ign,gn->in", sperm_of, males)
        return union @ (eggs[:, None] * sperm).reshape(9, -1)

    return _recursion(births, c.shape)


def _in_its_best_chunks(recursion, c):
    """The least time among several sizes of chunk, and the results."""

    def run(size):
        parts = [recursion(c[at : at + size]) for at in range(0, len(c), size)]
        return [np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)]

    timed = [fastest(partial(run, size), 1) for size in (500, 1000, 2000, 5000, len(c))]
    return min(timed, key=lambda each: each[0])


def _beside_numpy(count=20_000):
    keys = SUPPRESSION | homing_rates(count)
    spec = resolved(keys)
    c, turns = spec["parameters"]["c"], []
    for _ in range(5):  # taking turns gives each the same chance of a quiet moment
        whole, found = fastest(lambda: evo.sweep(keys), 1)
        alone, run = fastest(lambda: Trajectory(spec, count, all_times=False).advance(), 1)
        looped, each = fastest(lambda: [one_point(rate) for rate in c[::100]], 1)
        genotypes, one = _in_its_best_chunks(by_genotypes, c)
        gametes, other = _in_its_best_chunks(by_gametes, c)
        turns.append((whole, alone, 100 * looped, genotypes, gametes))
    np.testing.assert_allclose(found.final_population[::100], [n for _, n in each], 1e-9)
    for x, size in (one, other):
        np.testing.assert_allclose(found.final_population, size, 1e-9)
        np.testing.assert_allclose(2 * run.state[:, :6] * run.space.orderings[:6], x.T, 1e-9)
    whole, alone, looped, genotypes, gametes = 1e6 * np.min(turns, axis=0) / count
    heading("evo", "NumPy", "NumPy, µs a point", "evo, µs a point", "Against NumPy")
    row("A whole point", "one point at a time", looped, whole, looped / whole)
    row("The generations alone", "genotypes of all points", genotypes, alone, genotypes / alone)
    row("The generations alone", "gametes of all points", gametes, alone, gametes / alone)


def _from_command_to_report(name, keys):
    """The first run compiles what it needs."""
    for _ in range(2):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.yaml").write_text(json.dumps({"sweeps": {"only": keys}}))
            found = measure(Path(folder), "run", "study.yaml", "--cores", "1")
    row(name, found.seconds, found.memory // 10**6)


def main():
    with one_core(), warnings.catch_warnings(action="ignore", category=evo.StudyWarning):
        _beside_numpy()
        print()
        heading("From the command to the report", "Seconds", "Largest process, MB")
        _from_command_to_report("100,000 points of the drive", SUPPRESSION | homing_rates(100_000))
        for dynamics in ("discrete", "continuous"):
            keys = FOUR_LOCI | {"dynamics": dynamics}
            _from_command_to_report(f"16 points of four loci with a preference, {dynamics}", keys)
