"""Integration alone, on one core. Every solver is checked before its time is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tests.benchmarks import workload
from tests.benchmarks.timing import fastest, heading, one_core, row

CHECKED = 128
ALLOWED_ERROR = 1e-6
_TOLERANCES = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10)


@cache
def _exact(r):
    return workload.by_scipy(workload.points(CHECKED, r), "DOP853" if r is None else "LSODA", 1e-12)


def _error(states, r):
    return float(np.abs((states[:CHECKED] - _exact(r)) * workload.ORDERS).max())


@dataclass
class Entrant:
    """A solver (rows, rtol) -> states, with its best time so far in milliseconds a point."""

    name: str
    solver: Callable
    count: int = CHECKED
    rtol: float | None = None  # by default, the loosest at which every checked point is right
    r: float | None = None
    error: float = np.nan
    cost: float = np.inf

    def __post_init__(self):
        rows = workload.points(CHECKED, self.r)
        right = (t for t in _TOLERANCES if _error(self.solver(rows, t), self.r) <= ALLOWED_ERROR)
        self.rtol = self.rtol or next(right)

    def run(self):
        rows = workload.points(self.count, self.r)
        with one_core():
            seconds, states = fastest(lambda: self.solver(rows, self.rtol), 1)
        self.error, self.cost = _error(states, self.r), min(self.cost, 1e3 * seconds / self.count)
        if not self.error <= ALLOWED_ERROR:
            raise SystemExit(f"{self.name} is off by {self.error}")


def _race(entrants, rounds):
    """Taking turns gives each the same chance of a quiet moment on a shared machine."""
    for _ in range(rounds):
        for entrant in entrants:
            entrant.run()
    return min(entrants, key=lambda entrant: entrant.cost)


def _scipy(method, r=None):
    return Entrant(f"SciPy loop, {method}", lambda rows, t: workload.by_scipy(rows, method, t), r=r)


@cache
def best_scipy():
    return _race([_scipy(method) for method in ("LSODA", "DOP853", "RK45")], 2)


def _diffrax():
    entrants = []
    for method in ("Dopri8", "Tsit5"):
        solver = workload.diffrax_solver(method)
        compiling, _ = fastest(partial(solver, workload.points(CHECKED), 1e-6), 1)
        name = f"diffrax, {method}, {{}} a batch (compiles in {compiling:.0f} s)"
        entrants += [Entrant(name.format(count), solver, count) for count in (CHECKED, 1024)]
    return entrants


def main():
    evo = partial(workload.by_evo, kept=CHECKED)
    with one_core():
        scipy, diffrax = best_scipy(), _diffrax()
        ours = [Entrant("evo, default", evo, 20_000, 1e-8)]
        ours.append(Entrant("evo, tuned", evo, 20_000, workload.LOOSE_RTOL))
        stiff = [_scipy("LSODA", 1000.0), Entrant("evo, default", evo, 1024, 1e-8, 1000.0)]
        _race([scipy, *diffrax, *ours, *stiff], 8)
    peers = [scipy, min(diffrax, key=lambda entrant: entrant.cost)]
    heading("Solver", "rtol", "Error", "ms a point", "Against SciPy", "Against diffrax")
    for one in peers + ours:
        row(one.name, one.rtol, one.error, one.cost, *(peer.cost / one.cost for peer in peers))
    for one in stiff:
        row(f"{one.name}, r = 1000", one.rtol, one.error, one.cost, stiff[0].cost / one.cost, "")
