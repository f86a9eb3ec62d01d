"""`evo.sweep`, with every summary and the audit, beside peers that only integrate.

python -m tests.benchmarks.whole_points [WORKLOAD ...] [--no-scipy] [--rounds N]
"""

import argparse
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import evo
from evo.analysis.cost import estimate_seconds
from evo.config import sweep_from_dict
from evo.model.points import point
from evo.workflow.estimate import slowness
from tests.benchmarks import peers
from tests.benchmarks.timing import heading, one_core, processor_seconds, row

PAPER = {
    "alleles": 5,
    "viability": {"kind": "quadratic", "a": 0.9, "b": 0.1, "c": 0},
    "reproduction": {"rate": 0.01},
    "initial": {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2},
    "time": {"end": 400, "points": 201},
}


def sweeping_loci(loci, s, **changes):
    """The keys of a model in which the fitter allele spreads at every locus."""
    return {
        "loci": loci,
        "alleles": 2,
        "viability": {"kind": "multiplicative", "s": s, "h": 0.3},
        "reproduction": {"rate": 1},
        "recombination": {"rate": 0.05},
        "initial": {"A1/A1": 1},
        "time": {"end": 100 / s, "points": 201},
        **changes,
    }


class Workload(NamedTuple):
    model: dict
    points: int  # along the mutation rate


SWEEPS = {
    "paper": Workload(PAPER, 4096),
    "weak_1": Workload(sweeping_loci(1, 1e-3), 4096),
    "weak_2": Workload(sweeping_loci(2, 1e-3), 1024),
    "mild_4": Workload(sweeping_loci(4, 1e-2), 256),
    "weak_4": Workload(sweeping_loci(4, 1e-4), 256),
    "mild_5": Workload(sweeping_loci(5, 1e-2), 64),
    "map_4": Workload(sweeping_loci(4, 1e-2, recombination={"fractions": [0.05, 0.2, 0.5]}), 256),
}
#: The peers would take minutes or hours on these.
SINGLE_POINTS = {"mild_6": sweeping_loci(6, 1e-2), "mild_8": sweeping_loci(8, 1e-2)}
#: The peers are timed on so many points, which span the same rates.
_PEER_POINTS = 4


def _keys(model, points, keep="summary"):
    rates = {"from": 1e-8, "to": 1e-5, "num": points, "scale": "log"}
    return model | {"keep": keep, "grid": {"mutation.rate": rates}}


def _spec(keys):
    (block,) = sweep_from_dict(keys).blocks()
    return block.spec


def _tuned_peers(name, with_scipy):
    """The compiled peer, and then SciPy. evo must agree with them."""
    keys = _keys(SWEEPS[name].model, _PEER_POINTS, "genotypes")
    spec = _spec(keys)
    problem, rates = peers.problem_of(point(spec, 0)), spec["mutation"]["rate"]
    families = [peers.compiled_methods(problem)]
    if with_scipy:
        families.append(peers.scipy_methods(problem))
    exact = peers.states_at(rates, families[0]["LSODA"], 1e-12)
    error = np.abs(evo.sweep(keys)["frequency"].values - exact * problem.orderings).max()
    if not error <= peers.ALLOWED_ERROR:
        raise SystemExit(f"evo and the compiled peer differ by {error:.2g} on {name}")
    return [peers.tuned(problem, methods, rates, exact) for methods in families]


def _race(name, with_scipy, rounds):
    model, points = SWEEPS[name]
    keys = _keys(model, points)
    rivals = _tuned_peers(name, with_scipy)
    entrants = [(partial(evo.sweep, keys), points), *((x.work, _PEER_POINTS) for x in rivals)]
    times = [  # taking turns gives each the same chance of a quiet moment
        [processor_seconds(work, at_least=0.2)[0] / count for work, count in entrants]
        for _ in range(rounds)
    ]
    ours, *theirs = 1e3 * np.min(times, axis=0)
    planned = 1e3 * slowness() * estimate_seconds(_spec(keys), points, "summary").mean()
    cells = [name, f"{points:,}", ours]
    for rival, milliseconds in zip(rivals, theirs, strict=True):
        cells += [milliseconds / ours, milliseconds, rival.name]
    row(*cells, planned / ours)


def _time_single_point(name, rounds):
    """The point alone, and with the audit, which solves it twice more."""
    keys = SINGLE_POINTS[name] | {"mutation": {"rate": 1e-6}, "keep": "summary"}
    unaudited = keys | {"solver": {"audit": 0}}
    times = []
    for each in (unaudited, keys):
        runs = [processor_seconds(partial(evo.sweep, each))[0]]
        while len(runs) < rounds and sum(runs) < 30:  # the first also loads the kernels
            runs.append(processor_seconds(partial(evo.sweep, each))[0])
        times.append(min(runs))
    row(name, *times)


def main(names=(*SWEEPS, *SINGLE_POINTS), with_scipy=True, rounds=5):
    warnings.simplefilter("ignore", evo.StudyWarning)
    with one_core(), threadpool_limits(1):
        if sweeps := [name for name in names if name in SWEEPS]:
            titles = ["Workload", "Points", "evo, ms"]
            titles += ["Against numba", "numba, ms", "numba's best"]
            if with_scipy:
                titles += ["Against SciPy", "SciPy, ms", "SciPy's best"]
            heading(*titles, "Plan over measured")
            for name in sweeps:
                _race(name, with_scipy, rounds)
            print()
        if singles := [name for name in names if name in SINGLE_POINTS]:
            heading("Workload", "One point, s", "With its audit, s")
            for name in singles:
                _time_single_point(name, rounds)


if __name__ == "__main__":
    known = [*SWEEPS, *SINGLE_POINTS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workloads", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--no-scipy", action="store_true", help="leave out the slower peer")
    parser.add_argument("--rounds", type=int, default=5, help="of which the best counts")
    asked = parser.parse_args()
    if unknown := set(asked.workloads) - set(known):
        parser.error(f"no workload {', '.join(unknown)}; choose from {', '.join(known)}")
    main(asked.workloads or known, not asked.no_scipy, asked.rounds)
