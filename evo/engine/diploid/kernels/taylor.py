"""One step along the Taylor series of the solution, for rates that are constant in time.

The mean death rate only keeps S = sum p constant. Put any constant c in its place, and the
solution q is still a multiple of p:

    dq_ij/dt = (c - loss_ij) q_ij + mutation gains + u_i u_j + inflow_ij S

Only mating is then not linear, so each term of the series costs one right-hand side and a few
sums of products. It is written as a square, with u = rho sqrt(r / S), since the two halves of
each sum then share their factors. A c above the mean death rate makes the fastest decay look
slower, and so lengthens the stable step. The series is its own dense output.
"""

from evo.engine.diploid.kernels.forces import (
    add_inflow,
    add_mutation_edges,
    marginalise,
    total_death,
)
from evo.engine.diploid.kernels.recombination import gamete_pool
from evo.engine.diploid.tables import ANYWHERE, REPRODUCTION, Diploid
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, Mask, fma, maximum, minimum, splat, sqrt, where
from evo.engine.records import NEAR_FLOOR
from evo.engine.steppers.kernels.adaptive import integrator
from evo.engine.steppers.kernels.stages import error_scale
from evo.engine.steppers.workspace import (
    FASTEST,
    GROWTH,
    LEAST_DEATH,
    LONGEST,
    MAX_IN_REGISTERS,
    RTOL,
    SHIFT,
    Series,
    Work,
)

#: While q grows by x e-folds a step, the series damps to 0.3 or less any mode that decays by up
#: to _DAMPED + _DAMPED_MORE x.
_DAMPED, _DAMPED_MORE = 8.2, 0.47
#: At x = _MOST_GROWTH rtol^(1/16), the last term of the series of e^x is at most rtol / 10 of the
#: whole. A step takes every slow rate as too small by that share, which adds up over a long run
#: although no single step's error shows it.
_MOST_GROWTH = 11.1


@inline
def _sixteenth_root(x: Lanes) -> Lanes:
    return sqrt(sqrt(sqrt(sqrt(x))))


@inline
def begin(equation: Diploid, work: Work, fresh: Mask) -> None:
    """Set each point's limits on a step: on the growth of q, and on the length."""
    growth = work.clock[GROWTH] = _MOST_GROWTH * _sixteenth_root(work.clock[RTOL])
    longest = fma(1.0 + _DAMPED_MORE, growth, _DAMPED) / work.clock[FASTEST]
    work.clock[LONGEST] = minimum(work.clock[LONGEST], longest)


@inline
def stable_step(equation: Diploid, work: Work, wanted: Lanes) -> Lanes:
    """Choose SHIFT, which is c less the least death rate, and return the longest step with it.

    c is in the middle of the rates if the limit on growth allows, and never below their mean.
    """
    lag = total_death(equation, work.state) - work.clock[LEAST_DEATH]
    shift = minimum(0.5 * work.clock[FASTEST], work.clock[GROWTH] / wanted)
    shift = work.clock[SHIFT] = maximum(lag, shift)
    decay = work.clock[FASTEST] - shift - _DAMPED_MORE * (shift - lag)
    return _DAMPED / maximum(decay, 0.0)


@inline
def _add_square(a: Rows, count: int, out: Rows) -> None:
    """out_ij += a_i a_j"""
    g = 0
    for i in range(count):
        for j in range(i, count):
            out[g] = fma(a[i], a[j], out[g])
            g += 1


@inline
def _add_both_products(a: Rows, b: Rows, count: int, out: Rows) -> None:
    """out_ij += a_i b_j + b_i a_j"""
    g = 0
    for i in range(count):
        out[g] = fma(a[i] + a[i], b[i], out[g])
        g += 1
        for j in range(i + 1, count):
            out[g] = fma(a[i], b[j], fma(b[i], a[j], out[g]))
            g += 1


@inline
def _products_in_fours(mates: Rows, n: int, count: int, out: Rows) -> None:
    """out_ij = sum of mates[k, i] mates[n - k, j] over 0 < k < n, four at a time in registers."""
    row = 0
    for i in range(count):
        for block in range(i, count, 4):
            j = min(block, count - 4)
            a = b = c = d = splat(0.0, out)
            for k in range(1, n):
                one, other = mates[k, i], mates[n - k]
                a, b = fma(one, other[j], a), fma(one, other[j + 1], b)
                c, d = fma(one, other[j + 2], c), fma(one, other[j + 3], d)
            # In the last three rows, sums with j < i land on the diagonal and are overwritten.
            out[row + max(j, i)], out[row + max(j + 1, i)] = a, b
            out[row + max(j + 2, i)], out[row + j + 3] = c, d
        row += count - i - 1


@inline
def _inner_terms(series: Series, n: int, rest: Rows, pairs: Rows) -> Lanes:
    """The parts of term n that need no term n: of -u_i sqrt(S), of u_i u_j, and, returned, of S.

    They are most of the work, and the processor can start on them before term n is known.
    """
    count, mates, root, square = len(rest), series.mates, series.root, splat(0.0, rest)
    for i in range(count):
        rest[i] = splat(0.0, rest)
    if count <= MAX_IN_REGISTERS:
        for g in range(len(pairs)):
            pairs[g] = splat(0.0, pairs)
    else:
        _products_in_fours(mates, n, count, pairs)
    for k in range(1, (n + 1) >> 1):
        square = fma(root[k] + root[k], root[n - k], square)
        for i in range(count):
            rest[i] = fma(-root[k], mates[n - k, i], fma(-root[n - k], mates[k, i], rest[i]))
        if count <= MAX_IN_REGISTERS:
            _add_both_products(mates[k], mates[n - k], count, pairs)
    if n and not n & 1:
        k = n >> 1
        square = fma(root[k], root[k], square)
        for i in range(count):
            rest[i] = fma(-root[k], mates[k, i], rest[i])
        if count <= MAX_IN_REGISTERS:
            _add_square(mates[k], count, pairs)
    return square


@inline
def _outer_terms(
    series: Series, n: int, root_r: Lanes, inverse: Lanes, rho: Rows, rest: Rows, pairs: Rows
) -> None:
    """Complete term n of u and of u_i u_j. `inverse` is 1 / sqrt(S) at the start."""
    count, root = len(rest), series.root[n]
    for i in range(count):
        rest[i] = fma(root_r, rho[i], rest[i])
        if n:
            rest[i] = fma(-root, series.mates[0, i], rest[i])
        rest[i] *= inverse
        series.mates[n, i] = rest[i]
    if n:
        _add_both_products(rest, series.mates[0], count, pairs)
    else:
        _add_square(rest, count, pairs)


@inline
def _recombine(equation: Diploid, q: Rows, marginal: Rows) -> None:
    """Turn the marginal of q into rho, by way of memory that the tables can index."""
    if len(equation.rates.swap):
        gametes = equation.gametes[0]
        for i in range(len(marginal)):
            gametes[i] = marginal[i]
        gamete_pool(equation, q, gametes, gametes)
        for i in range(len(marginal)):
            marginal[i] = gametes[i]


@inline
def _add_growth(series: Series, anywhere: Lanes, q: Rows, marginal: Rows, out: Rows) -> None:
    """out_ij += (c - loss_ij) q_ij + the gains by mutation to anywhere"""
    g = 0
    for i in range(len(marginal)):
        for j in range(i, len(marginal)):
            out[g] = fma(series.growth[g], q[g], fma(anywhere, marginal[i] + marginal[j], out[g]))
            g += 1


@kernel
def expand(equation: Diploid, work: Work, h: Lanes) -> None:
    """dense[n] = term n of q for a step of h, and `series.total` the same of S."""
    rates, series, dense, last = equation.rates, work.series, work.dense, len(work.dense) - 1
    marginal, mates, change = series.marginal, series.next_mates, series.change
    for g in range(len(change)):
        series.growth[g] = (work.clock[LEAST_DEATH] - rates.loss[g]) + work.clock[SHIFT]
    root = series.root[0] = sqrt(marginalise(dense[0], marginal))
    root_r, inverse = sqrt(rates.scalar[REPRODUCTION]), 1.0 / root
    for n in range(last):
        q, out, factor = dense[n], dense[n + 1], h * (1.0 / (n + 1))
        square = _inner_terms(series, n, mates, change)
        total = series.total[n] = marginalise(q, marginal)
        if n:
            series.root[n] = (total - square) * (0.5 * inverse)
        _add_growth(series, rates.scalar[ANYWHERE], q, marginal, change)
        _recombine(equation, q, marginal)
        _outer_terms(series, n, root_r, inverse, marginal, mates, change)
        if len(rates.edge) or len(rates.inflow):  # their tables cannot index registers
            for g in range(len(change)):
                out[g] = change[g]
            add_mutation_edges(equation, q, out)
            add_inflow(rates, series.total[n], out)
            for g in range(len(change)):
                change[g] = out[g]
        for g in range(len(change)):
            out[g] = factor * change[g]
    series.total[last] = marginalise(dense[last], marginal)


@kernel
def attempt(equation: Diploid, work: Work, h: Lanes, floor: float) -> tuple[Lanes, Lanes]:
    """Fill `trial` and `dense`. Returns the error in units of rtol, and a factor for the step.

    The error is what the last two terms add to q / S. The one before the last counts for less,
    and is there in case the last passes through 0.
    """
    expand(equation, work, h)
    dense, totals, q, last = work.dense, work.series.total, work.series.change, len(work.dense) - 1
    total = totals[last]
    for g in range(len(q)):
        q[g] = dense[last, g]
    for n in range(last - 1, -1, -1):
        total += totals[n]
        for g in range(len(q)):
            q[g] += dense[n, g]
    inverse, error, not_a_number = 1.0 / total, splat(0.0, q), 0.0 * total
    for g in range(len(q)):
        p = q[g] * inverse
        tail = abs(fma(-p, totals[last], dense[last, g]))
        tail = maximum(0.2 * abs(fma(-p, totals[last - 1], dense[last - 1, g])), tail)
        error = maximum(error, tail * error_scale(work, g, abs(p), floor))
        work.trial[g] = p
    # A last term that swamps the sum would cancel out of q / S.
    error = maximum(error, 1e3 * abs(totals[last])) * abs(inverse) + not_a_number
    return error, minimum(0.9 / _sixteenth_root(error), 3.0)


@kernel
def samples_needed(work: Work) -> Lanes:
    """2, 4 or 8: so many that no genotype's rate of change moves by much over half an e-fold.

    Over n e-folds, the second difference across a step is tanh(n / 4) of the first.
    """
    dense, q, total = work.dense, work.series.change, splat(0.0, work.state)
    for g in range(len(q)):
        q[g] = splat(0.0, q)
    for n in range(len(dense) - 1, -1, -1):
        total = fma(0.5, total, work.series.total[n])
        for g in range(len(q)):
            q[g] = fma(0.5, q[g], dense[n, g])
    noise, twice = minimum(maximum(10.0 * work.clock[RTOL], 1e-10), 1e-6), 2.0 / total
    bent = sharply = splat(0.0, q)
    for g in range(len(q)):
        before, after = work.state[g], work.trial[g]
        bend = abs(before + after - twice * q[g]) - fma(noise, after, NEAR_FLOOR * work.floor[g])
        bent = maximum(bent, fma(-0.2, abs(after - before), bend))
        sharply = maximum(sharply, fma(-0.46, abs(after - before), bend))
    return where(sharply > 0.0, 8.0, where(bent > 0.0, 4.0, 2.0))


advance = integrator(attempt, begin, stable_step, samples_needed)
