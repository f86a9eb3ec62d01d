"""What a point waits for, how long that takes, and how long theory expects it to."""

import numpy as np

from evo.analysis.solution import Solution
from evo.analysis.variables import NUMBER, TIME, Variable, declares
from evo.engine.timeline import at_time_zero
from evo.life.cycle import life_cycle
from evo.model.arrays import Booleans, Floats, Values
from evo.model.initial import distribution
from evo.model.points import column, content_keys, take
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.target import copies, form_of
from evo.model.traits import TIE
from evo.model.viability import death_rates

#: What the paper's critical time is given for.
_ACCEPTED = {"diploid", "viability", "forced formula", "mutation", "independent mutation"}
_ACCEPTED |= {"migration", "outcrossing", "cloning", "one crossover", "population size"}


@declares(
    wait_time=Variable("wait time: the target first reaches the onset frequency", TIME),
    takeover_time=Variable("takeover time: the target first reaches one half", TIME),
)
def crossings(solution: Solution) -> Values:
    return dict(zip(crossings.variables, solution.trajectory.crossings, strict=True))


@declares(
    deterministic_wait_time=Variable("wait time without drift", TIME, only_with="drift"),
    deterministic_takeover_time=Variable("takeover time without drift", TIME, only_with="drift"),
)
def without_drift(solution: Solution) -> Values:
    """The crossings of an infinite population, solved once for all replicates."""
    plain: Spec = {**solution.spec, "drift": None}
    _, first, which = np.unique(content_keys(plain, solution.size), True, True, axis=0)
    plain["analysis"] = plain["analysis"] | {"entropy_production": False}
    trajectory = Solution(take(plain, first), len(first), "summary").finish().trajectory
    times = np.where(trajectory.sound, trajectory.crossings, np.nan)
    return dict(zip(without_drift.variables, times[:, which], strict=True))


@declares(
    target_count=Variable("number of target genotypes", NUMBER),
    target_s=Variable("mean allele value of the target genotypes", NUMBER),
)
def target(solution: Solution) -> Values:
    """The default target may differ from point to point, so the results say what it was."""
    trajectory, s = solution.trajectory, solution.space.types.value
    chosen = trajectory.chosen.pooled(trajectory.shares)
    if form_of(solution.spec) == "haplotypes":  # their homozygotes stand for them
        chosen = chosen * solution.space.types.is_homozygous
    elif form_of(solution.spec) == "allele":  # and the types that have no other for it
        chosen = 1.0 * (copies(solution.spec, trajectory.chosen)[:, : len(s)] == 1)
    chosen = chosen * solution.space.types.genotypes_in_each
    count = chosen.sum(axis=1)
    return {"target_count": count, "target_s": (chosen * s).sum(axis=1) / count}


def _under(settings: Spec, target: Booleans) -> Floats:
    """(n, 2): the critical time and the slope under these settings, or NaN."""
    space, size, mutation = space_of(settings), len(target), settings["mutation"]
    is_plain = space.genome.loci == 1 and mutation["kind"] == "uniform"
    if not (is_plain and life_cycle(settings).has_only(_ACCEPTED)):
        return np.full((size, 2), np.nan)
    v = column(mutation["rate"], size) * mutation.get("by_locus", [1])[0]
    r = column(settings["reproduction"]["rate"], size)
    initial = distribution(space, settings["initial"], size)
    death = death_rates(space, settings, size, None)
    commonest = initial >= initial.max(axis=1, keepdims=True) * (1 - 1e-12)
    resident = np.where(commonest, death, np.inf).min(axis=1, keepdims=True)
    gap = resident[:, 0] - np.where(target, death, np.inf).min(axis=1)

    # The slope holds for a valley: a homozygous resident, target homozygotes whose alleles only
    # mutation supplies, and nothing else that can invade.
    homozygous = space.orderings == 1
    carries_wanted = space.types.carriers(target[:, homozygous])
    rivals = ~target & (death <= resident)
    valley = (
        (rivals.sum(axis=1) == 1)
        & ~((rivals | target) & ~homozygous).any(axis=1)
        & ~(carries_wanted & (initial > 0)).any(axis=1)
    )
    time = np.where((v > 0) & (v < gap / 2), np.log(gap / 2 / v) / (gap / 2), np.nan)
    slope = np.where(valley & (v > 0) & (gap - r > TIE), 2 / (gap - r), np.nan)
    return np.column_stack([time, slope])


@declares(
    wait_time_theory=Variable("wait time in theory: the critical time ln(D/v)/D", TIME),
    wait_time_slope_theory=Variable(
        "slope of the wait in theory: 2/(gap - r), against ln(1/v)", TIME
    ),
)
def theory(solution: Solution) -> Values:
    """With D = gap / 2. Both use the settings in force at time 0."""
    spec, trajectory = solution.spec, solution.trajectory
    weights = trajectory.chosen.weights[:, 0]
    time, slope = at_time_zero(trajectory.stretches, lambda x: _under(x, weights == 1)).T
    # Both formulas are about whole genotypes.
    others = ((weights > 0) & (weights < 1)).any(axis=1) | ~weights.any(axis=1)
    others |= form_of(spec) in ("haplotypes", "allele")
    time[others] = slope[others] = np.nan
    if spec["schedule"] or spec["forcing"] or spec["drift"] or spec["dynamics"] == "discrete":
        slope[:] = np.nan
    if migration := spec["migration"]:
        for amount in [migration["rate"], *(pulse["fraction"] for pulse in migration["pulses"])]:
            slope[column(amount, solution.size) > 0] = np.nan
    return {"wait_time_theory": time, "wait_time_slope_theory": slope}
