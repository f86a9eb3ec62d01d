"""Series and genotype tables, from the states at the output times."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.entropy.entropy_production import entropy_production
from evo.engine.native import call, rows
from evo.engine.records import Samples
from evo.engine.steppers.batching import lane_count
from evo.engine.steppers.methods import IMPLICIT_FINEST, IMPLICIT_SHARE
from evo.engine.timeline import Stretch
from evo.engine.trajectory import Trajectory
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.demes import living_shares, pooled
from evo.model.inheritance import MALE
from evo.model.space import StateSpace

MAX_RATE_FOR_SLOPES = 2e5


class Weights(NamedTuple):
    orderings: Floats  # (G,)
    value: Floats  # (H,): s
    members: Ints  # (G, ploidy)
    copies: Floats  # (G, ploidy): see `_haplotype_weights`
    is_partial: int  # some haplotypes lack loci, so that those weights do not sum to 1
    #: (G,) each, times the orderings. The heterozygosity is a share of the `paired` loci, and the
    #: target frequency of the `base`. Either is empty where it is 1 for everyone.
    heterozygous: Floats
    paired: Floats
    base: Floats
    male: Floats  # empty without sexes
    target: Floats  # (n, D G)
    last: Floats  # (n, G): pbar; empty to leave the Glansdorff-Prigogine function out
    error: Floats  # (n,): the relative error of a genotype that is in balance
    shares: Floats  # (n, D)


class Scratch(NamedTuple):
    held: Ints  # (lanes,)
    time: Any  # (2,): and the error
    state: Any  # (3, D G)
    pooled: Any  # (3, G)
    target: Any  # (D G,)
    last: Any  # (G,)
    shares: Any  # (2, D): of all the demes, and of those that have individuals
    marginal: Any  # (H,)


class Observables(NamedTuple):
    """(n, T) each."""

    mean_s: Floats
    var_s: Floats
    entropy: Floats
    mean_viability: Floats
    target_frequency: Floats
    heterozygosity: Floats
    glansdorff_prigogine: Floats
    mean_fitness: Floats
    male_share: Floats


class Moments(NamedTuple):
    """States of each point, and the range of them that falls in each stretch."""

    time: Floats  # (n, T)
    states: Floats  # (n, T, D G)
    spans: list[tuple[Stretch, Ints, Ints]]

    def by_stretch(self) -> Iterator[tuple[Stretch, Samples]]:
        for stretch, start, stop in self.spans:
            if (start < stop).any():
                yield stretch, Samples(np.arange(len(start)), self.time, self.states, start, stop)


def _haplotype_weights(space: StateSpace) -> Floats:
    """(G, ploidy): what p adds to each member's share of all copies; 0 where it is repeated."""
    members = space.members
    copies = sum(members == member[:, None] for member in members.T)
    is_first = np.diff(members, prepend=-1) > 0
    loci = space.genome.has.mean(axis=1)[members]
    return np.asarray(copies * is_first * space.orderings[:, None] / space.ploidy * loci)


def _weights(trajectory: Trajectory, last: Floats, error: Floats) -> Weights:
    space, types, none = trajectory.space, trajectory.space.types, np.empty(0)
    target, base = trajectory.chosen
    everywhere = np.broadcast_to(target, (len(target), space.demes, space.genotypes))
    return Weights(
        orderings=space.orderings,
        value=space.genome.value,
        members=space.members,
        copies=_haplotype_weights(space),
        is_partial=bool(space.genome.inheritance),
        heterozygous=space.orderings * types.heterozygosity,
        paired=none if (types.paired_loci == 1).all() else space.orderings * types.paired_loci,
        base=none if base is None else space.orderings * base,
        male=space.orderings * (types.sex == MALE) if space.has_sexes else none,
        target=np.ascontiguousarray(everywhere.reshape(len(target), -1)),
        last=last,
        error=error,
        shares=trajectory.shares,
    )


def _of_classes(trajectory: Trajectory, states: Floats, found: Observables) -> dict[str, Floats]:
    """The series that differ where loci are counted. What the counts leave open is NaN.

    A class of N ordered genotypes, with the frequency P, adds P ln N to the entropy.
    """
    space, unknown = trajectory.space, np.full(found.entropy.shape, np.nan)
    if space.is_unphased:
        return dict.fromkeys(("entropy", "var_s", "glansdorff_prigogine"), unknown)
    if trajectory.loci_drift_apart:
        return {"entropy": unknown}
    p = pooled(space.by_deme(states), living_shares(space, states, trajectory.shares))
    return {"entropy": found.entropy + (p * np.log(space.types.multiplicity)).sum(axis=-1)}


def series(
    trajectory: Trajectory,
    moments: Moments,
    with_currents: bool,
    with_rates: bool,
    rtol: Floats,
    stiff: Booleans,
) -> dict[str, Floats]:
    """(n, T) each: the `Observables` and entropy production, under the parameters then in force."""
    space, states = trajectory.space, moments.states
    size, count, columns = states.shape
    last = pooled(space.by_deme(states[:, -1]), trajectory.shares)
    last = np.ascontiguousarray(last) if with_rates else np.empty((size, 0))
    # An explicit step damps the error of a genotype in balance. An implicit one interpolates it.
    interpolated = np.maximum(IMPLICIT_SHARE * rtol, IMPLICIT_FINEST)
    error = np.where(stiff, interpolated, np.clip(0.01 * rtol, 1e-15, 1e-8))
    weights = _weights(trajectory, last, error)
    observables = Observables(*np.full((len(Observables._fields), size, count), np.nan))
    production, flux = np.full((2, size, count), np.nan)
    width = lane_count(space.state_size, 16)
    for stretch, samples in moments.by_stretch():
        equation, picks = stretch.equation, samples.picks()
        work = Scratch(
            held=np.full(width, -1),
            time=rows(2, width),
            state=rows(3, space.state_size, width),
            pooled=rows(3, space.genotypes, width),
            target=rows(space.state_size, width),
            last=rows(space.genotypes, width),
            shares=rows(2, space.demes, width),
            marginal=rows(len(weights.value), width),
        )
        kernel = "evo.analysis.series.kernels.observables.observe"
        call(kernel, equation.in_lanes(width), work, weights, samples, picks, observables)
        if with_currents:
            entropy_production(equation, samples, picks, production, flux)
        # dp/dt is a small difference of fast terms, which magnify the state's error.
        observables.glansdorff_prigogine[equation.rate_scale > MAX_RATE_FOR_SLOPES] = np.nan
    found = {**observables._asdict(), "entropy_production": production, "one_way_flux": flux}
    if space.counted:
        found |= _of_classes(trajectory, states, observables)
    if columns > space.state_size:
        with np.errstate(over="ignore"):
            found["population"] = np.exp(np.ascontiguousarray(states[..., -1]))
        found["population"][trajectory.extinct[:, None] & np.isnan(found["population"])] = 0.0
    return found
