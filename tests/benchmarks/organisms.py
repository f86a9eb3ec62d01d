"""Selfing, a tetraploid and demes beside a tuned SciPy loop; and the cost of a line of demes."""

import itertools
from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp

from evo.analysis.solve import solve
from evo.config import sweep_from_dict
from evo.engine.trajectory import Trajectory
from evo.model.space import space_of
from tests.benchmarks.timing import fastest, heading, one_core, row
from tests.verification.literal_organisms import Literal, _gametes

#: Loci, ploidy, selfing and demes.
WORKLOADS = {"selfing": (2, 2, 0.5, 1), "tetraploid": (2, 4, 0, 1), "20 demes": (1, 2, 0, 20)}
TIMES, S, CROSSING, DISPERSAL, COUNT = np.linspace(0, 1000, 201), 0.05, {"rate": 0.05}, 0.05, 512


def resolved(keys):
    (block,) = sweep_from_dict(keys).blocks()
    return block.spec


def spec_of(loci, ploidy, selfing, demes, count):
    """A sweep from new mutations. Selection is strongest in the last deme."""
    keys = {
        "loci": loci,
        "ploidy": ploidy,
        "viability": {"expression": f"1 - {S} * (1 + position) * (loci - n / ploidy)"},
        "recombination": CROSSING,
        "reproduction": {"selfing": selfing},
        "initial": {"hardy_weinberg": {"A1": 1}},
        "time": {"times": TIMES},
        "grid": {"mutation.rate": np.geomspace(1e-8, 1e-5, count)},
    }
    line = {"demes": demes, "dispersal": {"kind": "line", "rate": DISPERSAL}}
    return resolved(keys | (line if demes > 1 else {}))


class Peer:
    """One point as a skilled user would write it, with a gamete pool and matrix products."""

    def __init__(self, loci, ploidy, selfing, demes, v):
        apart = np.abs(np.arange(demes) - np.arange(demes)[:, None])
        moves, change = DISPERSAL / 2 * (apart == 1), [[[0, v], [v, 0]]] * loci
        model = Literal([2] * loci, ploidy, CROSSING, change, moves, 1, selfing)
        made = [_gametes(genotype, CROSSING) for genotype in model.genotypes]
        kinds = sorted({gamete for each in made for gamete in each})
        self.gametes = np.array([[each.get(kind, 0) for kind in kinds] for each in made])
        children = [model.number[tuple(sorted(a + b))] for a in kinds for b in kinds]
        self.union = (1 - selfing) * np.eye(len(made))[children]
        selfed = np.einsum("bba->ba", model.children)
        self.linear = model.mutation + selfing * selfed - np.eye(len(made))
        self.moves = moves.T - np.diag(moves.sum(axis=0))
        copies = np.sum(model.genotypes, axis=(1, 2))
        self.death = S * (1 + np.linspace(0, 1, demes))[:, None] * (loci - copies / ploidy)
        self.start, self.seed = np.tile(np.eye(len(made))[0], demes), v

    def change(self, _, y):
        x = y.reshape(self.death.shape)
        pool, dying = x @ self.gametes, self.death * x
        pairs = (pool[:, :, None] * pool[:, None]).reshape(len(x), -1)
        mixed = (pairs @ self.union + dying.sum(axis=1)[:, None] * x) / x.sum(axis=1)[:, None]
        return (x @ self.linear + mixed - dying + self.moves @ x).ravel()

    def frequencies(self, method, rtol):
        options = {"rtol": rtol, "atol": rtol * self.seed}
        if method == "odeint":
            return odeint(self.change, self.start, TIMES, tfirst=True, mxstep=10**6, **options)
        return solve_ivp(self.change, TIMES[[0, -1]], self.start, method, TIMES, **options).y.T


def _by_scipy(peers, method, rtol):
    return np.array([peer.frequencies(method, rtol) for peer in peers])


def _integrate(spec, count):
    states = Trajectory(spec, count, all_times=True).advance().states
    return states * space_of(spec).state_orderings


def _race(name, shape):
    peers = [Peer(*shape, v) for v in np.geomspace(1e-8, 1e-5, 4)]
    exact, entrants = _by_scipy(peers, "odeint", 1e-12), {}
    if not np.abs(_integrate(spec_of(*shape, 4), 4) - exact).max() <= 1e-6:
        raise SystemExit(f"evo and SciPy differ on {name}")
    for method, rtol in itertools.product(("odeint", "DOP853"), 0.1 ** np.arange(4, 10, 0.5)):
        if method not in entrants and np.abs(_by_scipy(peers, method, rtol) - exact).max() <= 1e-6:
            entrants[method] = fastest(partial(_by_scipy, peers, method, rtol))[0] / len(peers)
    spec, theirs = spec_of(*shape, COUNT), min(entrants.values())
    ours = fastest(lambda: _integrate(spec, COUNT))[0] / COUNT
    whole = fastest(lambda: solve(spec, COUNT, "summary"))[0] / COUNT
    row(name, min(entrants, key=entrants.get), 1e3 * theirs, 1e3 * ours, theirs / ours, 1e3 * whole)


def main():
    with one_core():
        heading("Organism", "SciPy's best", "SciPy, ms", "evo, ms", "Against SciPy", "Whole, ms")
        for name, shape in WORKLOADS.items():
            _race(name, shape)
        print()
        heading("Demes on a line", "Integration, ms a deme", "Whole point, ms a deme")
        for demes in (10, 30, 100, 300, 1000):
            spec = spec_of(1, 2, 0, demes, 16)
            works = partial(_integrate, spec, 16), partial(solve, spec, 16, "summary")
            row(demes, *(1e3 * fastest(work, 2)[0] / 16 / demes for work in works))
