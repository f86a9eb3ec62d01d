"""Every steady state under the last scheduled settings, whatever the start."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.steady.equilibria import steady_states
from evo.analysis.steady.spectra import spectra
from evo.analysis.steady.stability import by_eigenvalue
from evo.analysis.variables import NUMBER, RATE, Caveat, Stability, Variable, declares
from evo.engine.timeline import equation_of
from evo.model.arrays import Values
from evo.model.demes import is_empty, living_shares, pooled
from evo.model.points import content_keys, without
from evo.model.space import StateSpace
from evo.model.spec import last_settings

MOST_LISTED = 256


def room_for(space: StateSpace) -> int:
    """How many equilibria are listed at most. Selection alone gives one for each face at most."""
    faces = 2 ** min(space.genome.haplotypes * space.demes, 8)
    return min(2 * faces + space.state_size, MOST_LISTED)


def _of_each(long_name: str, units: str = NUMBER, *dims: str) -> Variable:
    return Variable(
        long_name, units, dims=("equilibrium", *dims), only_with="equilibria", own_file="equilibria"
    )


@declares(
    equilibrium_count=Variable("number of steady states", NUMBER, only_with="equilibria"),
    stable_equilibrium_count=Variable(
        "number of stable steady states", NUMBER, only_with="equilibria"
    ),
    equilibrium_frequency=_of_each("genotype frequency", NUMBER, "deme", "sex", "genotype"),
    equilibrium_mean_viability=_of_each("mean viability"),
    equilibrium_target_frequency=_of_each("frequency of the target"),
    equilibrium_leading_eigenvalue=_of_each("leading eigenvalue", RATE),
    equilibrium_stability=_of_each("stability class")._replace(
        flags=Stability, if_failed=Stability.NOT_APPLICABLE
    ),
)
def equilibria(solution: Solution) -> Values:
    space = solution.space
    size = solution.size
    trajectory = solution.trajectory
    room = room_for(solution.space)
    settings = last_settings(solution.spec)
    equation = equation_of(settings, size)
    counts = np.full((2, size), np.nan)
    caveats = np.zeros(size, int)
    model = without(
        settings, "times", "analysis", "solver", "initial", "schedule", "horizon", "threshold"
    )
    frequency = np.full((size, room, space.demes, space.genotypes), np.nan)
    numbers = np.full((3, size, room), np.nan)
    for n, key in enumerate(content_keys(model, size).view(np.uint32)):
        p, caveats[n], counted = steady_states(equation.take(np.array([n])), key)
        own, x = equation.take(np.full(len(p), n)), space.by_deme(p) * space.orderings
        in_demes = (x * space.by_deme(1 - own.death_rates(p))).sum(axis=2, keepdims=True)
        viability = pooled(in_demes, living_shares(space, p, own.shares))[:, 0]
        target = trajectory.target_frequency(p, np.full(len(p), n))
        leading, _ = spectra(own, p, np.zeros(len(p), bool))
        relative = viability / np.abs(viability).max(initial=1e-300)
        falling = -np.column_stack([relative, p * space.state_orderings]).round(10)
        order = np.lexsort(falling.T[::-1])[:room]
        x[is_empty(space, p)] = np.nan
        frequency[n, : len(order)] = x[order]
        numbers[:, n, : len(order)] = np.array([viability, target, leading])[:, order]
        if counted and len(p) <= room:
            counts[:, n] = len(p), (by_eigenvalue(leading) == Stability.STABLE).sum()
        caveats[n] |= Caveat.EQUILIBRIA_INCOMPLETE * (len(p) > room)
    values = *counts, space.by_sex(frequency), *numbers, by_eigenvalue(numbers[2])
    return dict(zip(equilibria.variables, values, strict=True)) | {"caveats": caveats}
