"""Large genomes: one right-hand side beside the NumPy reference, and one whole point."""

import numpy as np

from evo.analysis.solve import solve
from evo.analysis.variables import Stability
from evo.engine.derivatives import rates_of_change
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.steppers.batching import lane_count
from evo.model.space import diploid, space_of
from tests.benchmarks.timing import fastest, heading, one_core, row
from tests.engine import reference
from tests.engine.specs import analysis, figure_3, genotypes, random_state


def _spec(loci):
    """A sweep of the fitter allele at every locus, which ends in a stable state."""
    start = genotypes({"/".join(["-".join(["A1"] * loci)] * 2): 1.0})
    return figure_3(1e-4, 1.0, alleles=[2] * loci, initial=start) | {
        "viability": {"kind": "multiplicative", "s": 0.2, "h": 0.5},
        "recombination": {"rate": 0.05},
    }


def _right_hand_side(spec):
    """Milliseconds a point, with a full vector of points; copying them in and out is included."""
    space = space_of(spec)
    count = lane_count(space.genotypes, 16) * max(1, 2000 // space.genotypes)
    p, model, equation = (
        random_state(space, 0),
        reference.model_of(spec),
        DiploidEquation.of(spec, count),
    )
    matrix, states = p[space.by_member], np.tile(p, (count, 1))
    slow, expected = fastest(lambda: reference.rate_of_change(model, matrix), 5)
    fast, change = fastest(lambda: rates_of_change(equation, states), 5)
    np.testing.assert_allclose(change[0], expected[*space.members.T], 1e-9, 1e-15)
    return 1e3 * slow, 1e3 * fast / count, slow / fast * count


def _whole_point(spec, entropy_production):
    spec = spec | {"analysis": analysis(entropy_production=entropy_production)}
    solve(spec | {"times": [1e-3]}, 1, "summary")
    seconds, found = fastest(lambda: solve(spec, 1, "summary"), 1)
    assert found["stability"][0] == Stability.STABLE
    return seconds


def main():
    heading(
        *("Loci", "Genotypes", "NumPy, ms", "evo, ms", "Against NumPy"),
        *("One point, s", "With entropy production, s"),
    )
    with one_core():
        for loci in (2, 4, 6, 8, 10):
            spec = _spec(loci)
            whole = [
                _whole_point(spec, False),
                _whole_point(spec, True),
            ]
            row(loci, f"{diploid(*spec['alleles']).genotypes:,}", *_right_hand_side(spec), *whole)
