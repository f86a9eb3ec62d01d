"""One step of the Radau IIA collocation method, for stiff points.

The step is the polynomial that starts at the state and meets the equation at S nodes. Its rises
Z to the nodes solve f(state + Z) = inverse(A) Z / h. In the eigenvectors of A, Newton's method
for that falls apart into one linear system for each pair of complex eigenvalues.

`Work.scale` says whether that is done for the frequencies, or for their logarithms.
"""

import numpy as np
from numpy.polynomial import Legendre

from evo.engine.equation import LaneEquation
from evo.engine.kernels.packing import set_time
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, any_lane, fma, maximum, minimum, splat, sqrt, where
from evo.engine.steppers.kernels import shifted
from evo.engine.steppers.kernels.adaptive import integrator
from evo.engine.steppers.methods import IMPLICIT_FINEST, IMPLICIT_SHARE, RADAU
from evo.engine.steppers.workspace import FASTEST, LAST_STEP, RTOL, TIME, Work
from evo.model.arrays import Floats

_S = RADAU.degree
#: With no loops over the stages left, a single point's loops over its genotypes are vectorised.
UNROLLED = True


def _collocation() -> tuple[Floats, Floats, Floats, Floats]:
    """The nodes; inverse(A)'s eigenvalues, the real one first; and Z to its modes and back."""
    polynomial = Legendre.basis(_S, [0, 1]) - Legendre.basis(_S - 1, [0, 1])
    nodes = polynomial.roots().real.copy()  # from NumPy 2.5 on, real roots have a complex type
    nodes[-1] = 1.0
    gaps = np.append(0, nodes)[:, None] - np.append(0, nodes) + np.eye(_S + 1)
    slopes = gaps.prod(axis=1)[:, None] / gaps.prod(axis=1) / gaps - np.eye(_S + 1)
    values, vectors = np.linalg.eig((slopes - np.diag(slopes.sum(axis=1)))[1:, 1:])
    kept = np.argsort(values.imag)[_S // 2 :]
    # A complex mode stands for its conjugate too.
    twice = vectors[:, kept].conj() * np.where(kept == kept[0], 1, 2)
    complex_parts = values[kept], np.linalg.inv(vectors)[kept], twice.T
    shifts, into, back = (np.stack([x.real, x.imag], axis=1) for x in complex_parts)
    return np.asarray(nodes), shifts, into.reshape(-1, _S), back.reshape(-1, _S).T.copy()


_NODES, _SHIFTS, _INTO_MODES, _FROM_MODES = _collocation()
_KNOTS = np.append(0.0, _NODES)
#: Midway between nodes, where the polynomial is at its worst.
_CHECKED_AT = (_NODES[[_S // 2 - 1, _S // 2 + 1]] + _NODES[[_S // 2, _S // 2 + 2]]) / 2
_MOST_ITERATIONS = 12
#: Newton's method stops once it is within this share of the step's tolerance.
_CLOSE_ENOUGH = 0.05
#: Lifting genotypes back to the floor stirs fast modes of this many floors, which need not be
#: followed. With many more, a long step could also damp a genotype that grows from there.
_FLOOR_NOISE = 64.0


@inline
def _combine(weights: Floats, terms: Rows, out: Rows) -> None:
    """out = weights @ terms"""
    for g in range(out.shape[1]):
        for row in range(len(weights)):
            total = splat(0.0, out)
            for k in range(weights.shape[1]):
                total = fma(weights[row, k], terms[k, g], total)
            out[row, g] = total


@inline
def begin(equation: LaneEquation, work: Work, fresh: Mask) -> None:
    work.clock[LAST_STEP] = where(fresh, 0.0, work.clock[LAST_STEP])


@kernel
def _predict(work: Work, h: Lanes) -> None:
    """Start Z from the polynomial of the step before, unless that would reach too far."""
    dense, rises, ratio = work.dense, work.collocation.rises, h / abs(work.clock[LAST_STEP])
    start, usable = where(work.clock[LAST_STEP] > 0.0, 1.0, 0.0), ratio < 2.5
    for j in range(_S):
        x = fma(_NODES[j], ratio, start)
        for g in range(len(work.state)):
            there = here = dense[_S, g]
            for k in range(_S - 1, 0, -1):
                there, here = fma(x, there, dense[k, g]), fma(start, here, dense[k, g])
            rises[j, g] = where(usable, x * there - start * here, 0.0)


@kernel
def _solve(equation: LaneEquation, work: Work, m: int, x: Rows) -> None:
    """`shifted.solve` for rises."""
    for part in range(2):
        work.scale.as_changes(work, x[part])
    shifted.solve(equation, work.linear, m, x)
    for part in range(2):
        work.scale.as_rises(work, x[part])


@inline
def _corrections(equation: LaneEquation, work: Work, h: Lanes, middle: Lanes) -> None:
    """One iteration's change: of the modes in `change`, and of Z in `slopes`."""
    own, rate = work.collocation, 1.0 / h
    for j in range(_S):
        work.scale.after_rises(work, own.rises[j], work.probe)
        set_time(equation, fma(_NODES[j], h, work.clock[TIME]))
        work.scale.rates_of_rises(equation, work, work.probe, own.slopes[j])
    set_time(equation, middle)
    _combine(_INTO_MODES, own.slopes, own.change)
    for m in range(len(_SHIFTS)):
        a, b, x = _SHIFTS[m, 0] * rate, _SHIFTS[m, 1] * rate, own.pairs[m]
        for g in range(len(work.state)):
            real, imaginary = own.modes[2 * m, g], own.modes[2 * m + 1, g]
            x[0, g] = fma(b, imaginary, fma(-a, real, x[0, g]))
            x[1, g] = fma(-b, real, fma(-a, imaginary, x[1, g]))
        _solve(equation, work, m, x)
    _combine(_FROM_MODES, own.change, own.slopes)


@kernel
def _largest(work: Work, errors: Rows, floor: float) -> Lanes:
    """Of these errors (n, D) in the rises, in units of rtol. It is NaN if any is."""
    size = not_a_number = splat(0.0, errors)
    for g in range(errors.shape[1]):
        largest = total = splat(0.0, errors)
        for j in range(len(errors)):
            largest = maximum(largest, abs(errors[j, g]))
            total += errors[j, g]
        size = maximum(size, largest * work.scale.rise_scale(work, g, floor))
        not_a_number = fma(0.0, total, not_a_number)
    return size + not_a_number


@kernel
def _newton(
    equation: LaneEquation, work: Work, h: Lanes, middle: Lanes, share: Lanes, floor: float
) -> Mask:
    """Solve for Z, and tell where that converged. A lane that is done is left as it is."""
    own, zero = work.collocation, splat(0.0, work.state)
    _combine(_INTO_MODES, own.rises, own.modes)
    going, converged, before = h > 0.0, h < 0.0, zero
    for iteration in range(_MOST_ITERATIONS):
        _corrections(equation, work, h, middle)
        for j in range(_S):
            rises, change = own.rises[j], own.slopes[j]
            for g in range(len(rises)):
                rises[g] = where(going, rises[g] + change[g], rises[g])
        for k in range(len(own.modes)):
            modes, change = own.modes[k], own.change[k]
            for g in range(len(modes)):
                modes[g] += change[g]
        size = _largest(work, own.slopes, floor)
        # What is left is about this change times the rate of convergence, which is not trusted far.
        left = size * minimum(maximum(2.0 * size / before, 0.1), 1.0)
        converged |= going & (left <= _CLOSE_ENOUGH * share)
        going &= ~converged & ((size < before) | (zero + iteration < 3.0))
        before = size
        if not any_lane(going):
            break
    return converged


@inline
def _interpolate(work: Work, converged: Mask) -> None:
    """`dense` from Z, through divided differences, which lose no digits to a smooth curve."""
    dense = work.dense
    for g in range(len(work.state)):
        for j in range(_S):
            dense[j + 1, g] = where(converged, work.collocation.rises[j, g], 0.0) * (1 / _NODES[j])
        for order in range(1, _S):
            for j in range(_S, order, -1):
                dense[j, g] = (dense[j, g] - dense[j - 1, g]) * (
                    1 / (_KNOTS[j] - _KNOTS[j - order])
                )
        for order in range(_S - 1, 0, -1):
            for j in range(order, _S):
                dense[j, g] = fma(-_KNOTS[order], dense[j + 1, g], dense[j, g])


@inline
def _dense_errors(equation: LaneEquation, work: Work, h: Lanes, middle: Lanes, out: Rows) -> None:
    """The error at two places within the step, from how far the polynomial misses the equation.

    At the end of the step it is of far higher order, and needs no estimate.
    """
    dense, slope, rises = work.dense, work.collocation.slopes[0], work.collocation.slopes[1]
    rate = 1.0 / h
    for place in range(2):
        x = _CHECKED_AT[place]
        for g in range(len(slope)):
            value, rise = dense[_S, g], splat(0.0, out)
            for k in range(_S - 1, 0, -1):
                value, rise = fma(x, value, dense[k, g]), fma(x, rise, value)
            rises[g], slope[g] = x * value, fma(x, rise, value) * rate
        work.scale.after_rises(work, rises, work.probe)
        set_time(equation, fma(x, h, work.clock[TIME]))
        work.scale.rates_of_rises(equation, work, work.probe, out[place])
        for g in range(len(slope)):
            out[place, g] -= slope[g]
    set_time(equation, middle)
    _solve(equation, work, 0, out)


@inline
def _eighth_power(x: Lanes) -> Lanes:
    """An error grows so with the step."""
    square = x * x
    return (square * square) * (square * square)


@inline
def samples_needed(work: Work) -> Lanes:
    return work.scale.samples_needed(work)


@kernel
def attempt(equation: LaneEquation, work: Work, h: Lanes, floor: float) -> tuple[Lanes, Lanes]:
    """Fill `trial` and `dense`. Returns the error in units of rtol, and a factor for the step."""
    floor *= _FLOOR_NOISE
    work.scale.begin_step(work, floor)
    _predict(work, h)
    middle = fma(_NODES[_S // 2], h, work.clock[TIME])
    set_time(equation, middle)
    work.scale.linearise(equation, work, work.collocation.rises[_S // 2])
    shifted.factorise(equation, work.linear, _SHIFTS, 1.0 / h)
    # No step can be more exact than the rounding of the fast rates, added up over its length.
    finest = maximum(2e-15 * h * work.clock[FASTEST], IMPLICIT_FINEST)
    share = maximum(finest / work.clock[RTOL], IMPLICIT_SHARE)
    converged = _newton(equation, work, h, middle, share, floor)
    _interpolate(work, converged)
    work.scale.after_rises(work, work.collocation.rises[_S - 1], work.trial)
    reach = work.scale.end_step(equation, work)
    errors = work.collocation.pairs[0]
    _dense_errors(equation, work, h, middle, errors)
    error = maximum(_eighth_power(reach), _largest(work, errors, floor) / share)
    error = where(converged, error, 100.0)
    work.clock[LAST_STEP] = where(error <= 1.0, h, where(converged, -h, 0.0))
    return error, 0.85 / sqrt(sqrt(sqrt(error)))


advance = integrator(attempt, begin, samples_needed=samples_needed, splits_twins=True)
