"""Whole points under weak selection, beside a tuned SciPy loop's integration alone."""

import itertools
from functools import partial

import numpy as np
from scipy import sparse
from scipy.integrate import odeint, solve_ivp

from evo.analysis.cost import estimate_seconds
from evo.analysis.solve import solve
from evo.model.initial import distribution
from evo.model.points import point
from evo.model.space import space_of
from evo.workflow.estimate import slowness
from tests.benchmarks.timing import fastest, heading, one_core, row
from tests.engine import reference
from tests.engine.specs import figure_3, genotypes

#: Loci, s, the end, and how many points evo solves at once.
WORKLOADS = {
    "paper": (1, None, 400, 4096),
    "weak_1": (1, 1e-3, 1e5, 4096),
    "weak_2": (2, 1e-3, 1e5, 1024),
    "mild_4": (4, 1e-2, 1e4, 48),
    "weak_4": (4, 1e-4, 1e6, 48),
    "mild_5": (5, 1e-2, 1e4, 16),
    "mild_6": (6, 1e-2, 1e4, 16),
    "weak_6": (6, 1e-4, 1e6, 16),
}
CHECKED = 4
_TOLERANCES = (1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10)


def spec_of(name, count=None):
    loci, s, end, usual = WORKLOADS[name]
    v = np.geomspace(1e-8, 1e-5, count or usual)
    if s is None:
        return figure_3(v, points=201)
    return figure_3(v, 1.0, end=end, points=201, alleles=[2] * loci) | {
        "viability": {"kind": "multiplicative", "s": s, "h": 0.3},
        "recombination": {"rate": 0.05},
        "initial": genotypes({"A1/A1": 1.0}),
    }


class Peer:
    """One point as a skilled user would write it: the distinct genotypes, and matrix products."""

    def __init__(self, spec):
        space, model = space_of(spec), reference.model_of(spec)
        self.first, self.second = space.members.T
        self.orderings, self.times, self.r = space.orderings, spec["times"], model.reproduction
        self.start = distribution(space, spec["initial"], 1)[0]
        self.seed = spec["mutation"]["rate"] ** 2
        units = np.eye(space.genotypes)[:, space.by_member]
        gametes = np.array([reference.gamete_pool(model, unit) for unit in units]).T
        flows = np.array([reference.mutation_change(model, x)[*space.members.T] for x in units])
        death = model.death[*space.members.T]
        self.flows = flows.T - np.diag(death + self.r)
        self.pool = np.vstack([gametes, self.orderings * death, self.orderings])
        self.linear = np.vstack([self.flows, self.pool])
        if space.genotypes > 200:
            self.linear = sparse.csr_array(self.linear)

    def change(self, _, p):
        y = self.linear @ p
        rho = y[len(p) :]
        return y[: len(p)] + (rho[-2] * p + self.r * rho[self.first] * rho[self.second]) / rho[-1]

    def jacobian(self, _, p):
        rho = self.pool @ p
        one, other = rho[self.first], rho[self.second]
        pairs = one[:, None] * self.pool[self.second] + other[:, None] * self.pool[self.first]
        total = np.outer(rho[-2] * p + self.r * one * other, self.orderings) / rho[-1]
        rest = rho[-2] * np.eye(len(p)) + np.outer(p, self.pool[-2]) + self.r * pairs - total
        return self.flows + rest / rho[-1]

    def frequencies(self, method, rtol, atol):
        options = {"rtol": rtol, "atol": atol, "jac": self.jacobian}
        if method == "odeint":  # LSODA without the Python of each step
            options |= {"Dfun": options.pop("jac"), "tfirst": True, "mxstep": 10**6}
            return odeint(self.change, self.start, self.times, **options) * self.orderings
        if method == "DOP853":
            del options["jac"]
        span = (0, self.times[-1])
        return (
            solve_ivp(self.change, span, self.start, method, self.times, **options).y.T
            * self.orderings
        )


def _by_scipy(peers, method, rtol, seeded):
    """The absolute tolerance follows rtol, or else the size of the seed that takes over."""
    return np.array(
        [x.frequencies(method, rtol, rtol * (x.seed if seeded else 1e-4)) for x in peers]
    )


def _tuned_scipy(name, peers, exact):
    """Its quickest way to keep every frequency within 1e-6."""
    methods = ["odeint", "BDF", *["DOP853"] * (WORKLOADS[name][2] <= 1e4)]
    entrants = []
    for method, seeded in itertools.product(methods, (False, True)):
        for rtol in _TOLERANCES:
            work = partial(_by_scipy, peers, method, rtol, seeded)
            seconds, found = fastest(work, 1)
            if entrants and seconds > 2 * min(entrants)[0]:
                break
            if np.abs(found - exact).max() <= 1e-6:
                entrants.append((seconds, f"{method}, rtol {rtol:g}", work))
                break
    return min(entrants, key=lambda entrant: entrant[0])[1:]


def _race(name):
    spec, few, count = spec_of(name), spec_of(name, CHECKED), WORKLOADS[name][3]
    ours, theirs, method, peer = [], [np.nan], "", None
    solve(spec | {"times": spec["times"][:2]}, count, "summary")
    if WORKLOADS[name][0] < 6:  # at six loci SciPy takes minutes
        peers = [Peer(point(few, n)) for n in range(CHECKED)]
        exact = _by_scipy(peers, "odeint", 1e-12, False)
        if not np.abs(solve(few, CHECKED, "genotypes")["frequency"] - exact).max() <= 1e-6:
            raise SystemExit(f"evo and SciPy differ on {name}")
        (method, peer), theirs = _tuned_scipy(name, peers, exact), []
    for _ in range(5 if peer else 2):  # taking turns gives each the same chance of a quiet moment
        ours.append(fastest(lambda: solve(spec, count, "summary"), 1)[0] / count)
        theirs += [fastest(peer, 1)[0] / CHECKED] if peer else []
    planned = slowness() * estimate_seconds(spec, count, "summary").mean() / min(ours)
    row(name, method, 1e3 * min(theirs), 1e3 * min(ours), min(theirs) / min(ours), planned)


def main():
    heading(
        "Workload", "SciPy's best", "SciPy, ms", "evo, ms", "Against SciPy", "Plan over measured"
    )
    with one_core():
        for name in WORKLOADS:
            _race(name)
