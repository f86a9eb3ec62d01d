"""The numbers that each point gives its circuit, and the form that a block's circuits share."""

from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Floats
from evo.model.demes import dispersal, shares
from evo.model.forcing import forced_parameters, swings
from evo.model.initial import distribution
from evo.model.mutation import allele_changes, mutation
from evo.model.points import column
from evo.model.recombination import recombination
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec
from evo.model.viability import death_rates

#: Positions in `Rates.scalar`, which begins with the circuit's ZERO and ONE. FLOWS is the highest
#: rate of mutation and dispersal together, and FASTEST a bound on the Jacobian's spectral radius.
REPRODUCTION, SELFING, CLONAL, MIGRATION, CROWDING, FLOWS, FASTEST = range(2, 9)


class Rates(NamedTuple):
    """The parts of a point's parameter vector. One that the model lacks is empty."""

    scalar: Any
    death: Any  # (D G,)
    mutation: Any  # see `Changes`
    crossed: Any  # (S,): the chance of each swap
    uncrossed: Any  # the chance of none: for each swap if they are independent, else for all
    dispersal: Any  # see `Dispersal`
    inflow: Any  # (G,): the migration rate times the source's p
    shares: Any  # (D,): the demes' weights
    formula: Any  # the parameters of a formula that is forced
    swing: Any  # (3 D G,): see `swing_of`


def has(spec: Spec, share: str) -> bool:
    """Whether some births are by `selfing`, or are `clonal`."""
    given: Any = spec["reproduction"].get(share, 0)
    return bool(np.any(given)) or f"reproduction.{share}" in spec["forcing"]


def swing_of(spec: Spec, size: int) -> Floats:
    """Each death rate's least and greatest under a forced formula, and a digest of its course."""
    if not forced_parameters(spec):
        return np.empty((size, 0))
    least, most, digest = np.array([[np.inf], [-np.inf], [0.0]])
    for number, moved in enumerate(swings(spec)):
        death = death_rates(space_of(spec), moved, size)
        least, most = np.minimum(least, death), np.maximum(most, death)
        digest = digest + np.cos(number**2) * death
    return np.hstack([least, most, digest])


def rates_of(space: StateSpace, spec: Spec, size: int, swing: Floats) -> Rates:
    genome, reproduction, migration = space.genome, spec["reproduction"], spec["migration"]
    swaps = recombination(genome, spec["recombination"], size)
    moves = dispersal(space.demes, spec.get("dispersal"), size)
    scalar, none = np.zeros((size, FASTEST + 1)), np.empty((size, 0))
    scalar[:, 1], scalar[:, REPRODUCTION] = 1.0, reproduction["rate"]
    scalar[:, SELFING], scalar[:, CLONAL] = (
        reproduction.get("selfing", 0),
        reproduction.get("clonal", 0),
    )
    scalar[:, MIGRATION] = migration["rate"] if migration else 0
    scalar[:, CROWDING] = spec["population"]["crowding"] if spec["population"] else 0
    outflow = mutation(genome, spec["mutation"], size).outflow(genome.haplotypes).max(axis=1)
    scalar[:, FLOWS] = space.ploidy * outflow + moves.most_immigrants
    named: Any = spec["viability"].get("parameters") if forced_parameters(spec) else {}
    return Rates(
        scalar,
        death_rates(space, spec, size),
        allele_changes(genome, spec["mutation"], size).rate,
        swaps.probability,
        1 - swaps.probability if swaps.independent else swaps.intact[:, None],
        moves.rates,
        scalar[:, [MIGRATION]] * distribution(space, migration["source"], size)
        if migration
        else none,
        shares(spec, size),
        np.column_stack([none, *(column(value, size) for value in named.values())]),
        swing,
    )
