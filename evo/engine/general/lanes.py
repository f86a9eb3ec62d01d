"""The general equation as its kernels see it."""

from typing import Any, NamedTuple

from evo.engine.equation import Parameters
from evo.engine.general.landscape import Landscape
from evo.engine.general.wiring import Circuit
from evo.model.arrays import Floats, Ints


class General(NamedTuple):
    """A `LaneEquation`."""

    kernels: Any
    parameters: Parameters
    terms: Any
    speed: Any
    vector: Any  # the first of `values`
    stale: Ints
    orderings: Floats
    demes: int
    death: Any
    loss: Any
    diagonal: Any
    discrete: int
    circuit: Circuit
    landscape: Landscape
    stack: Any
    values: Any
    centre: Any  # the values where the equation was last linearised
    change: Any  # their changes
    late_change: Any  # the same, but always 0 for the state and all else that precedes the pool
    influence: Any
