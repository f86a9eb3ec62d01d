"""Entropy production and one-way flux of sampled states, where loci are counted."""

from functools import lru_cache

import numpy as np

from evo.analysis.entropy.counted.diploids import DiploidChannels
from evo.analysis.entropy.counted.haploids import HaploidChannels, pairs_of
from evo.engine.general.equation import GeneralEquation
from evo.engine.logarithmic.states import vectors_at
from evo.engine.records import Samples
from evo.life.circuit import Lengths
from evo.life.cycle import LifeCycle
from evo.life.reproduction import MENDELIAN
from evo.model.arrays import Floats, Ints
from evo.model.counts import Detail, counts_in, counts_of

#: In one deme, and in all. Each stands for a class of channels.
_MOST_IN_A_DEME, _MOST_CHANNELS = 6e6, 5e7


def channel_count(life: LifeCycle) -> float:
    """About how many classes of channels a deme has. It is infinite where they are not known."""
    types, features = counts_in(life.space.types), life.reproduction.features
    if types.ploidy == 1:
        pairs = 4 * len(pairs_of(life))  # each takes the room of 4 of a diploid
        return pairs if features <= MENDELIAN else np.inf
    is_free = life.reproduction.crossovers.free
    is_converted = not features.isdisjoint({"conversion", "embryo conversion"})
    if life.space.is_unphased or (is_converted and not is_free):
        return np.inf
    parents = counts_of(types.names, types.groups, Detail.UNPHASED) if is_free else types
    return len(parents) * len(types.in_order)


def is_affordable(life: LifeCycle) -> bool:
    return channel_count(life) <= min(_MOST_IN_A_DEME, _MOST_CHANNELS / life.space.demes)


@lru_cache(2)
def _channels(life: LifeCycle, lengths: Lengths) -> DiploidChannels | HaploidChannels:
    return (HaploidChannels if life.space.ploidy == 1 else DiploidChannels)(life, lengths)


@np.errstate(all="ignore")
def entropy_production(
    equation: GeneralEquation, samples: Samples, picks: Ints, production: Floats, flux: Floats
) -> None:
    """As `evo.analysis.entropy.entropy_production.entropy_production`."""
    channels = _channels(equation.life, equation.lengths)
    for row, entry in picks.tolist():
        one, time = equation.take(samples.point[row, None]), samples.time[row, entry, None]
        p = samples.state[row, entry, : equation.space.state_size]
        found = np.full(2, np.nan)
        if np.isfinite(p).all():
            channels.values.work_out(vectors_at(one, time)[0], p)
            found = one.shares[0] @ channels.in_each_deme(equation.space.by_deme(p))
        production[row, entry], flux[row, entry] = np.maximum(found, 0.0)
