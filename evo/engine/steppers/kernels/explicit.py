"""One step of the Dormand-Prince 8(5,3) pair with its dense output, on SciPy's coefficients."""

import numpy as np
from scipy.integrate import DOP853

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import set_time
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, fma, maximum, minimum, splat, sqrt, where
from evo.engine.steppers.kernels.adaptive import integrator
from evo.engine.steppers.kernels.stages import add_stages, error_norms, sum_up, tableau
from evo.engine.steppers.methods import DORMAND_PRINCE
from evo.engine.steppers.workspace import FASTEST, LONGEST, TIME, Work

_POINTS = tableau([*DOP853.A, DOP853.B, *DOP853.A_EXTRA])
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
#: The stage at the end of the step, which is the first stage of the next.
END = 12
# The two error estimates and the four highest terms of the dense output use the same stages.
_SUMS = np.vstack([np.pad([DOP853.E5, DOP853.E3], [(0, 0), (0, 3)]), DOP853.D])
_USED = np.flatnonzero(_SUMS.any(axis=0))
_WEIGHTS = np.ascontiguousarray(_SUMS[:, _USED].T)
#: The pair's estimate covers only the end of a step. Within a long one, a short-lived genotype can
#: be off by 1e4 times as much; this share of the dense output's highest term measures that.
_DENSE_ERROR = 3e-4
_REACH = DORMAND_PRINCE.reach


@inline
def begin(equation: LaneEquation, work: Work, fresh: Mask) -> None:
    """Set the longest step, and the first stage in the lanes that have a new point."""
    work.clock[LONGEST] = minimum(work.clock[LONGEST], _REACH / work.clock[FASTEST])
    set_time(equation, work.clock[TIME])
    equation.kernels.evaluate(equation, work.state, work.probe)
    for g in range(len(work.state)):
        work.stages[0, g] = where(fresh, work.probe[g], work.stages[0, g])


@inline
def _six_sums(work: Work, h: Lanes) -> None:
    """The error estimates go to rows 2 and 3 of `dense`, and the highest terms to rows 4 to 7."""
    dense = work.dense
    for g in range(len(work.state)):
        a = b = c = d = e = f = splat(0.0, dense)
        for k in range(len(_USED)):
            stage = work.stages[_USED[k], g]
            a, b = fma(_WEIGHTS[k, 0], stage, a), fma(_WEIGHTS[k, 1], stage, b)
            c, d = fma(_WEIGHTS[k, 2], stage, c), fma(_WEIGHTS[k, 3], stage, d)
            e, f = fma(_WEIGHTS[k, 4], stage, e), fma(_WEIGHTS[k, 5], stage, f)
        dense[2, g], dense[3, g], dense[4, g] = h * a, h * b, h * c
        dense[5, g], dense[6, g], dense[7, g] = h * d, h * e, h * f


@inline
def _multiply_out(work: Work, h: Lanes) -> None:
    """Turn y + x (a + (1 - x) (b + x (c + (1 - x) (d + x (e + ...))))) into powers of x."""
    dense, stages = work.dense, work.stages
    for g in range(len(work.state)):
        change, first = work.trial[g] - work.state[g], h * stages[0, g]
        b, c = first - change, 2.0 * change - h * (stages[END, g] + stages[0, g])
        d, e, f, last = dense[4, g], dense[5, g], dense[6, g], dense[7, g]
        dense[1, g], dense[2, g], dense[3, g] = first, c - b + d, e + f - c - 2.0 * d
        dense[4, g], dense[5, g] = d + last - 2.0 * e - 3.0 * f, e + 3.0 * (f - last)
        dense[6, g], dense[7, g] = 3.0 * last - f, -last


@kernel
def attempt(equation: LaneEquation, work: Work, h: Lanes, floor: float) -> tuple[Lanes, Lanes]:
    """Fill `trial` and `dense`. Returns the error in units of rtol, and a factor for the step."""
    stages, dense = work.stages, work.dense
    for s in range(1, len(_NODES)):
        point = work.trial if s == END else work.probe
        add_stages(_POINTS, s, stages, h, work.state, point)
        set_time(equation, fma(_NODES[s], h, work.clock[TIME]))
        equation.kernels.rate_of_change(equation, point, stages[s])
    _six_sums(work, h)
    fifth, third, highest = error_norms(work, dense[2], dense[3], dense[7], floor)
    _multiply_out(work, h)
    sum_up(equation, work, 1)
    error = fifth * fifth / sqrt(fifth * fifth + 0.01 * third * third + 1e-200)
    error = maximum(_DENSE_ERROR * highest, error)
    return error, 0.9 / sqrt(sqrt(sqrt(error)))


advance = integrator(attempt, begin, carried_stage=END)
