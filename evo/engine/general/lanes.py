"""The general equation as its kernels see it."""

from typing import Any, NamedTuple

from evo.engine.equation import Parameters
from evo.engine.general.circuits import Circuit
from evo.model.arrays import Floats, Ints

#: Places in the parameter vector, after the circuit's ZERO and ONE. FASTEST bounds the Jacobian's
#: spectral radius. POOLED is the rate of births and of migration, FLOWS that of all else that
#: couples the genotypes, and DIRECT that of the births which pass through no pool.
#: A CAPACITY of 0 is unlimited.
REPRODUCTION, CROWDING, GROWTH, CAPACITY, FASTEST, POOLED, FLOWS, DIRECT = range(2, 10)


class General(NamedTuple):
    """A `LaneEquation`."""

    kernels: Any
    parameters: Parameters
    terms: Any
    speed: Any
    phase: Any
    vector: Any  # the first of `values`
    stale: Ints
    orderings: Floats
    demes: int
    death: Any
    loss: Any
    diagonal: Any
    discrete: int
    circuit: Circuit
    values: Any
    centre: Any  # the values where the equation was last linearised
    slope: Any  # (2, values): there, a function's derivatives by its two arguments
    change: Any  # the changes of the values
    late_change: Any  # the same, but always 0 for the state and all else that precedes the pool
    influence: Any
