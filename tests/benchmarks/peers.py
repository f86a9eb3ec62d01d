"""What a skilled user would write for a diploid whose mutation rate v is swept.

The peers only integrate. They keep the distinct genotypes, and take their matrices from the plain
equation in tests/engine/reference.py.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse
from scipy.integrate import DOP853, odeint, solve_ivp

from evo.model.arrays import Floats, Ints
from evo.model.initial import distribution
from evo.model.recombination import recombination
from evo.model.space import space_of
from tests.benchmarks.timing import processor_seconds
from tests.engine import reference

ALLOWED_ERROR = 1e-6
_TOLERANCES = (1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9, 1e-10)
#: An explicit method takes a step for every few matings, so it is not tried on more than these.
_MOST_MATINGS = 1e4

compiled = numba.njit(fastmath=True, error_model="numpy")


@dataclass(frozen=True)
class Problem:
    """dp/dt = (gbar - g - r) p + v mutation @ p + r rho_i rho_j, with rho = gametes @ p."""

    first: Ints  # (G,): each genotype's haplotype i
    second: Ints  # (G,): and its j
    orderings: Floats  # (G,)
    death: Floats  # (G,): g
    mutation: Floats  # (G, G), at v = 1
    gametes: Floats  # (H, G)
    r: float
    start: Floats  # (G,)
    times: Floats


def _gamete_pool(model, independent, p):
    """rho_i. On a genetic map each crossover happens on its own, so they are made in turn."""
    if not independent:
        return reference.gamete_pool(model, p)
    genome = model.space.genome
    pairs = p.reshape(genome.alleles * 2)
    for first, last, chance in model.swaps:
        swapped = pairs
        for locus in range(first - 1, last):
            swapped = swapped.swapaxes(locus, genome.loci + locus)
        pairs = (1 - chance) * pairs + chance * swapped
    return pairs.reshape(p.shape).sum(axis=1)


def problem_of(spec):
    """The matrices of one point, whatever its mutation rate."""
    space, model = space_of(spec), reference.model_of(spec)
    model = replace(model, mutation=model.mutation / spec["mutation"]["rate"])
    independent = recombination(space.genome, spec["recombination"], 1).independent
    first, second = space.members.T
    units = np.eye(space.genotypes)[:, space.by_member]
    mutation = [reference.mutation_change(model, unit)[first, second] for unit in units]
    gametes = [_gamete_pool(model, independent, unit) for unit in units]
    return Problem(
        first=first.astype(np.uint32),  # numba checks a signed index for being negative
        second=second.astype(np.uint32),
        orderings=np.array(space.orderings, float),
        death=model.death[first, second],
        mutation=np.column_stack(mutation),
        gametes=np.column_stack(gametes),
        r=float(model.reproduction),
        start=distribution(space, spec["initial"], 1)[0],
        times=np.array(spec["times"], float),
    )


def scipy_methods(problem):
    """Functions (v, rtol, atol) -> states by name, whose equation is made of matrix products."""
    first, second, r = problem.first.astype(int), problem.second.astype(int), problem.r
    count, orderings = len(problem.start), problem.orderings
    sums = np.vstack([problem.gametes, orderings * problem.death, orderings])
    losses = np.diag(problem.death + r)

    def equation(v):
        flows = v * problem.mutation - losses
        linear = np.vstack([flows, sums])
        if count > 200:
            linear = sparse.csr_array(linear)

        def change(_, p):
            y = linear @ p
            rho, deaths, total = y[count:-2], y[-2], y[-1]
            return y[:count] + (deaths * p + r * rho[first] * rho[second]) / total

        def jacobian(_, p):
            y = sums @ p
            one, other, deaths, total = y[first], y[second], y[-2], y[-1]
            pairs = one[:, None] * sums[second] + other[:, None] * sums[first]
            scaling = np.outer(deaths * p + r * one * other, orderings) / total
            selection = deaths * np.eye(count) + np.outer(p, sums[-2])
            return flows + (selection + r * pairs - scaling) / total

        return change, jacobian

    def lsoda(v, rtol, atol):
        change, jacobian = equation(v)
        options = {"Dfun": jacobian, "rtol": rtol, "atol": atol, "mxstep": 10**6}
        return odeint(change, problem.start, problem.times, tfirst=True, **options)

    def in_python(method, v, rtol, atol):
        change, jacobian = equation(v)
        options = {"rtol": rtol, "atol": atol}
        if method == "BDF":
            options["jac"] = jacobian
        span = (0, problem.times[-1])
        return solve_ivp(change, span, problem.start, method, problem.times, **options).y.T

    methods = {"LSODA": lsoda, "BDF": partial(in_python, "BDF")}
    if r * problem.times[-1] <= _MOST_MATINGS:
        methods["DOP853"] = partial(in_python, "DOP853")
    return methods


def _entries(matrix):
    """The rows, columns and values of the entries that are not 0."""
    rows, columns = np.nonzero(matrix)
    return rows.astype(np.uint32), columns.astype(np.uint32), matrix[rows, columns]


def _compiled_equation(problem):
    """The right-hand side and its Jacobian, as functions of (p, t, v).

    numba makes constants of the arrays that they close over. Arguments would cost odeint time.
    """
    first, second, orderings = problem.first, problem.second, problem.orderings
    death, mutation, gametes, r = problem.death, problem.mutation, problem.gametes, problem.r
    haplotypes, count = gametes.shape
    mutating = mutation.diagonal().copy()
    mutant, origin, rate = _entries(mutation - np.diag(mutating))
    gamete, parent, chance = _entries(gametes)

    @compiled
    def sums(p):
        """The gamete pool, the total and the mean death rate."""
        rho, total, deaths = np.zeros(haplotypes), 0.0, 0.0
        for k in range(len(chance)):
            rho[gamete[k]] += chance[k] * p[parent[k]]
        for k in range(count):
            total += orderings[k] * p[k]
            deaths += orderings[k] * death[k] * p[k]
        return rho, total, deaths / total

    @compiled
    def change(p, _, v):
        rho, total, mean = sums(p)
        out = np.empty(count)
        for k in range(count):
            out[k] = (mean - death[k] - r + v * mutating[k]) * p[k]
        for k in range(len(rate)):
            out[mutant[k]] += v * rate[k] * p[origin[k]]
        for k in range(count):
            out[k] += r / total * rho[first[k]] * rho[second[k]]
        return out

    @compiled
    def jacobian(p, _, v):
        rho, total, mean = sums(p)
        out = np.empty((count, count))
        for k in range(count):
            i, j = first[k], second[k]
            gain = mean * p[k] + r * rho[i] * rho[j] / total
            for m in range(count):
                mating = r * (rho[i] * gametes[j, m] + rho[j] * gametes[i, m])
                selection = orderings[m] * (p[k] * death[m] - gain)
                out[k, m] = v * mutation[k, m] + (selection + mating) / total
            out[k, k] += mean - death[k] - r
        return out

    return change, jacobian


def _compiled_dop853(problem, change):
    """A function (v, rtol, atol) -> states, which steps onto each output time."""
    start, times, count = problem.start, problem.times, len(problem.start)
    weights = np.vstack([DOP853.A, DOP853.B])  # the last stage is the step's result
    error_weights = DOP853.E5
    stages = len(weights)

    @compiled
    def dop853(v, rtol, atol):
        states = np.empty((len(times), count))
        slopes = np.empty((stages, count))
        y, trial = start.copy(), np.empty(count)
        t, wanted = 0.0, 0.1
        states[0] = y
        slopes[0] = change(y, t, v)
        for output in range(1, len(times)):
            while t < times[output]:
                step = min(wanted, times[output] - t)
                for stage in range(1, stages):
                    for i in range(count):
                        slope = 0.0
                        for earlier in range(stage):
                            slope += weights[stage, earlier] * slopes[earlier, i]
                        trial[i] = y[i] + step * slope
                    slopes[stage] = change(trial, t, v)
                error = 1e-300  # the mean square, in units of the tolerance
                for i in range(count):
                    slope = 0.0
                    for stage in range(stages):
                        slope += error_weights[stage] * slopes[stage, i]
                    tolerance = atol + rtol * max(abs(y[i]), abs(trial[i]))
                    error += (step * slope / tolerance) ** 2 / count
                cut_short = step < wanted
                if error < 1:
                    t = times[output] if cut_short else t + step
                    y[:] = trial
                    slopes[0] = slopes[-1]
                if error >= 1 or not cut_short:
                    wanted = step * min(4.0, max(0.2, 0.9 * error ** (-1 / 12)))
            states[output] = y
        return states

    return dop853


def compiled_methods(problem):
    """Functions (v, rtol, atol) -> states by name, whose equation numba has compiled."""
    change, jacobian = _compiled_equation(problem)

    def lsoda(v, rtol, atol):
        options = {"Dfun": jacobian, "rtol": rtol, "atol": atol, "mxstep": 10**6}
        return odeint(change, problem.start, problem.times, (v,), **options)

    methods = {"LSODA": lsoda}
    if problem.r * problem.times[-1] <= _MOST_MATINGS:
        methods["DOP853"] = _compiled_dop853(problem, change)
    for method in methods.values():
        method(1e-5, 1e-4, 1e-8)  # compiles it
    jacobian(problem.start, 0.0, 1e-5)
    return methods


class Tuned(NamedTuple):
    seconds: float
    name: str
    work: Callable[[], Floats]  # solves every rate


def states_at(rates, method, rtol, seeded=False):
    """(rates, times, G). If `seeded`, atol follows v^2, the size of the seed that takes over."""
    return np.array([method(v, rtol, rtol * (v * v if seeded else 1e-4)) for v in rates])


def tuned(problem, methods, rates, exact):
    """The quickest of the methods, at the loosest tolerance that keeps frequencies within 1e-6."""
    best = Tuned(np.inf, "", None)
    for (name, method), seeded in itertools.product(methods.items(), (False, True)):
        for rtol in _TOLERANCES:
            work = partial(states_at, rates, method, rtol, seeded)
            seconds, states = processor_seconds(work, at_least=0.02)
            if seconds > 2 * best.seconds:
                break
            if np.abs((states - exact) * problem.orderings).max() <= ALLOWED_ERROR:
                if seconds < best.seconds:
                    best = Tuned(seconds, f"{name}, rtol {rtol:g}", work)
                break
    return best
