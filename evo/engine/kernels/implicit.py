"""One step of the Rosenbrock method Rodas5P, for stiff points.

The coefficients are G. Steinebach's, as the Julia package OrdinaryDiffEq lists them.
"""

import numpy as np

from evo.engine.equation import LaneEquation
from evo.engine.kernels.adaptive import integrator
from evo.engine.kernels.packing import set_time
from evo.engine.kernels.stages import add_stages, error_norms, hold_total, tableau
from evo.engine.methods import IMPLICIT_FINEST, IMPLICIT_SHARE
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, maximum, minimum, splat, sqrt
from evo.engine.workspace import RTOL, TIME, Work

# fmt: off
_GAMMA = 0.21193756319429014
_SIXTH = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946]
_POINTS = tableau([
    [0.0],
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _SIXTH, [*_SIXTH, 1.0], [*_SIXTH, 1.0, 1.0], [*_SIXTH, 1.0, 1.0, 1.0],
])
_COUPLING = tableau([
    [0.0],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627],
])
_DENSE = tableau([
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
])
_NODES = np.array([0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716,
                   0.4288403609558664, 1.0, 1.0, 1.0])
_DRIFTS = np.array([_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
                    2.325825639765069, 0.0, 0.0, 0.0])
# fmt: on
_STAGES = 8
#: The fraction of a step at which the dense output of a fast mode is about at its worst.
_CHECKED_AT = 0.7


@inline
def _time_derivative(equation: LaneEquation, work: Work, out: Rows) -> None:
    """d f / d t at a fixed state, by a central difference over a sliver of the fastest forcing."""
    speed = splat(0.0, out)
    for k in range(len(equation.speed)):
        speed += equation.speed[k]
    sliver = 1e-4 / speed
    set_time(equation, work.clock[TIME] - sliver)
    equation.kernels.evaluate(equation, work.state, work.probe)
    set_time(equation, work.clock[TIME] + sliver)
    equation.kernels.evaluate(equation, work.state, out)
    for g in range(len(out)):
        out[g] = (out[g] - work.probe[g]) / (2.0 * sliver)


@inline
def _dense_error(equation: LaneEquation, work: Work, h: Lanes, out: Rows) -> None:
    """The error of the dense output within the step, from how far it misses the equation.

    The step's own estimate misses it: a genotype that fast rates hold in balance is right at the
    end of a step of any length.
    """
    dense, x = work.dense, _CHECKED_AT
    for g in range(len(out)):
        value = dense[4, g]
        for k in range(3, -1, -1):
            value = fma(x, value, dense[k, g])
        work.probe[g] = value
    set_time(equation, fma(x, h, work.clock[TIME]))
    equation.kernels.evaluate(equation, work.probe, out)
    for g in range(len(out)):
        slope = 4.0 * dense[4, g]
        for k in range(3, 0, -1):
            slope = fma(x, slope, float(k) * dense[k, g])
        out[g] -= slope / h
    equation.kernels.substitute(equation, work.matrix, out)


@kernel
def attempt(equation: LaneEquation, work: Work, h: Lanes, floor: float) -> tuple[Lanes, Lanes]:
    """Fill `trial` and `dense`. Returns the error in units of rtol, and a factor for the step."""
    stages, dense, matrix, one = work.stages, work.dense, work.matrix, splat(1.0, work.state)
    slope, drift = stages[_STAGES], stages[_STAGES + 1]
    if len(equation.speed):
        _time_derivative(equation, work, drift)
    set_time(equation, work.clock[TIME])
    equation.kernels.factorise(equation, work.state, 1.0 / (_GAMMA * h), work.zeros, matrix)
    for s in range(_STAGES):
        add_stages(_POINTS, s, stages, one, work.state, work.probe)
        set_time(equation, fma(_NODES[s], h, work.clock[TIME]))
        equation.kernels.evaluate(equation, work.probe, slope)
        add_stages(_COUPLING, s, stages, 1.0 / h, slope, stages[s])
        for g in range(len(slope)):
            stages[s, g] = -fma(_DRIFTS[s] * h, drift[g], stages[s, g])
        equation.kernels.substitute(equation, matrix, stages[s])
    add_stages(_POINTS, _STAGES, stages, one, work.state, work.trial)
    for row in range(3):
        add_stages(_DENSE, row, stages, one, work.zeros, dense[row + 2])
    for g in range(len(slope)):
        # y + x (change + (1 - x) (a + x (b + x c))), in powers of x
        a, b, c = dense[2, g], dense[3, g], dense[4, g]
        dense[1, g] = work.trial[g] - work.state[g] + a
        dense[2, g], dense[3, g], dense[4, g] = b - a, c - b, -c
    hold_total(equation, work)
    last = stages[_STAGES - 1]
    _dense_error(equation, work, h, slope)
    at_the_end, within, _ = error_norms(work, last, slope, last, floor)
    within *= minimum(work.clock[RTOL] / IMPLICIT_FINEST, 1.0 / IMPLICIT_SHARE)
    error = maximum(within, at_the_end)
    eighth_root = sqrt(sqrt(sqrt(error)))
    return error, 0.9 / (eighth_root * sqrt(eighth_root))


advance = integrator(attempt, splits_twins=True)
