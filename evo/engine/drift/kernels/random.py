"""What both kinds of drift use. NumPy's samplers are called on a bit generator's address."""

from typing import Any

from numba import types

from evo.engine.native.compiler import inline, kernel
from evo.engine.native.views import address
from evo.model.arrays import Floats, Ints

_ADDRESS, _INT, _FLOAT = types.int64, types.int64, types.float64

uniform: Any = types.ExternalFunction("random_standard_uniform", _FLOAT(_ADDRESS))
exponential: Any = types.ExternalFunction("random_standard_exponential", _FLOAT(_ADDRESS))
_binomial: Any = types.ExternalFunction("random_binomial", _INT(_ADDRESS, _FLOAT, _INT, _ADDRESS))


@inline
def below(stream: int, count: int) -> int:
    """A whole number from 0 to count - 1. Their chances are equal to within count / 2^53."""
    return int(count * uniform(stream))


@kernel
def multinomial(
    stream: int, size: int, weights: Floats, first: int, stop: int, tail: Floats, setup: Ints
) -> None:
    """Replace weights[first:stop] by the counts of `size` draws. `tail` and `setup` are scratch.

    Each share is taken of a sum built from the far end, so a weight of 0 is never drawn.
    """
    rest = 0.0
    for g in range(stop - 1, first - 1, -1):
        rest += weights[g]
        tail[g] = rest
    for g in range(first, stop):
        drawn = 0
        if size > 0 and weights[g] > 0.0:
            drawn = _binomial(stream, weights[g] / tail[g], size, address(setup))
        weights[g] = drawn
        size -= drawn
