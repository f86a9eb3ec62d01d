"""Integration alone, on one core. Every solver is checked before its time is shown."""

from functools import cache, partial

import numpy as np

from tests.benchmarks import workload
from tests.benchmarks.timing import fastest, heading, one_core, row

CHECKED = 128
ALLOWED_ERROR = 1e-6
_TOLERANCES = (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10)


@cache
def _exact(r):
    return workload.by_scipy(workload.points(CHECKED, r), "DOP853" if r is None else "LSODA", 1e-12)


def error(states, r=None):
    return float(np.abs((states - _exact(r)[: len(states)]) * workload.ORDERS).max())


def tuned(solver, r=None):
    """The loosest tolerance at which all the checked points are right."""
    rows = workload.points(CHECKED, r)
    for rtol in _TOLERANCES:
        if error(solver(rows, rtol), r) <= ALLOWED_ERROR:
            return rtol
    raise SystemExit("a solver is wrong at every tolerance")


def _measured(name, solver, count, rtol=None, r=None):
    rtol, rows = rtol or tuned(solver, r), workload.points(count, r)
    solver(rows, rtol)
    seconds, states = fastest(lambda: solver(rows, rtol))
    if not (worst := error(states[:CHECKED], r)) <= ALLOWED_ERROR:
        raise SystemExit(f"{name} is off by {worst}")
    return name, rtol, worst, 1e3 * seconds / count


def _scipy(method, r=None):
    def solver(rows, rtol):
        return workload.by_scipy(rows, method, rtol)

    return _measured(f"SciPy loop, {method}", solver, CHECKED, r=r)


@cache
def best_scipy():
    with one_core():
        return min(map(_scipy, ("LSODA", "DOP853", "RK45")), key=lambda result: result[-1])


def _best_diffrax():
    results = []
    for method in ("Dopri8", "Tsit5"):
        solver = workload.diffrax_solver(method)
        compiling, _ = fastest(partial(solver, workload.points(CHECKED), 1e-6), 1)
        name = f"diffrax, {method}, {{}} a batch (compiles in {compiling:.0f} s)"
        results += [_measured(name.format(count), solver, count) for count in (CHECKED, 1024)]
    return min(results, key=lambda result: result[-1])


def main():
    evo = partial(workload.by_evo, kept=CHECKED)
    with one_core():
        peers = [best_scipy(), _best_diffrax()]
        ours = [
            _measured("evo, default", evo, 20_000, 1e-8),
            _measured("evo", evo, 20_000, workload.LOOSE_RTOL),
        ]
        stiff = [_scipy("LSODA", 1000.0), _measured("evo, default", evo, 1024, 1e-8, 1000.0)]
    heading("Solver", "rtol", "Error", "ms a point", "Against SciPy", "Against diffrax")
    for result in peers + ours:
        row(*result, *(peer[-1] / result[-1] for peer in peers))
    for name, *result in stiff:
        row(f"{name}, r = 1000", *result, stiff[0][-1] / result[-1], "")
