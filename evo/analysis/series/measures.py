"""The user's own measures: formulas over the genotypes' frequencies."""

import numpy as np

from evo.analysis.series.observables import Moments
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Floats
from evo.model.demes import living_shares, pooled
from evo.model.forcing import at_time
from evo.model.formula import Term, evaluate, parse
from evo.model.parameters import POSITION, in_every_deme, values_of
from evo.model.points import column
from evo.model.space import space_of
from evo.model.spec import Number, Spec
from evo.model.traits import about
from evo.model.viability import own_numbers, viabilities

_FAINT = 1e-3


def numbers_of_measures(settings: Spec) -> dict[str, Number]:
    """What a measure sees outside mean(): the sweep's parameters, before the viability's own."""
    return own_numbers(settings["viability"]) | settings.get("parameters", {})


def measures_of(
    settings: Spec, states: Floats, weights: Floats, texts: dict[str, str] | None = None
) -> dict[str, Floats]:
    """(n, T) each, for states (n, T, D G) with the same viabilities. The demes weigh (n, D)."""
    space, size = space_of(settings), len(states)
    shares = living_shares(space, states, weights)
    frequency = space.by_deme(states) * space.orderings
    given = {name: column(x, size)[:, None] for name, x in numbers_of_measures(settings).items()}
    local = values_of(settings, [POSITION, *in_every_deme(settings)], size)
    inside = {name: x[..., None] for name, x in (given | local).items()}
    inside["w"] = space.by_deme(viabilities(space, settings, size, states[:, 0]))

    def over(term: Term) -> Floats:
        each = evaluate(term.parts[0], about(space.types, inside))
        each = np.broadcast_to(each, inside["w"].shape)[:, None]
        if term.value != "mean":
            return np.asarray(getattr(each, term.value)(axis=(2, 3)))
        in_demes = np.where(frequency == 0, 0.0, frequency * each).sum(axis=3, keepdims=True)
        return pooled(in_demes, shares)[..., 0]

    texts, alive = texts or settings["analysis"]["measures"], 0 * states[..., 0]
    outside = about(space.types, given)
    return {name: evaluate(parse(text), outside, over) + alive for name, text in texts.items()}


def measured(
    trajectory: Trajectory, moments: Moments, texts: dict[str, str] | None = None
) -> dict[str, Floats]:
    """(n, T) for each of these formulas, or of the study's, under the parameters then in force."""
    spec, count = trajectory.spec, moments.time.shape[1]
    texts = texts or spec["analysis"]["measures"]
    found = {name: np.full(moments.time.shape, np.nan) for name in texts}
    for stretch, samples in moments.by_stretch():
        step = 1 if spec["forcing"] or stretch.equation.life.follows_frequencies else count
        for first in range(samples.start.min(), samples.stop.max(), step):
            entries = np.arange(first, min(first + step, samples.stop.max()))
            inside = (samples.start[:, None] <= entries) & (entries < samples.stop[:, None])
            settings = at_time(stretch.settings, moments.time[:, first])
            states = moments.states[:, entries]
            for name, values in measures_of(settings, states, trajectory.shares, texts).items():
                found[name][:, entries] = np.where(inside, values, found[name][:, entries])
    return found


def faint_means(
    trajectory: Trajectory, moments: Moments, found: dict[str, Floats]
) -> dict[str, Floats]:
    """Those of the series `found` that are a mean viability, with all their digits where faint.

    They were taken as 1 - gbar. A product over hundreds of loci can be far below its rounding.
    """
    rounded = found["mean_viability"]
    is_faint = np.abs(rounded) < _FAINT
    if not (trajectory.space.counted and is_faint.any()):
        return {}
    exact = np.where(is_faint, measured(trajectory, moments, {"w": "mean(w)"})["w"], rounded)
    fitness = np.where(found["mean_fitness"] == rounded, exact, found["mean_fitness"])
    return {"mean_viability": exact, "mean_fitness": fitness}
