"""Between ln p and the states that the rest of the engine holds."""

import numpy as np

from evo.engine.equation import Equation
from evo.engine.records import FLOOR, NEAR_FLOOR, Run, Samples
from evo.model.arrays import Floats

#: Below this, the exponential is slow, and under any floor.
_LEAST = -700.0


def normalised(logarithms: Floats, demes: int) -> Floats:
    """(..., D G): ln p, where the frequencies of each deme sum to 1."""
    by_deme = logarithms.reshape(*logarithms.shape[:-1], demes, -1)
    relative = by_deme - by_deme.max(axis=-1, keepdims=True)
    total = np.exp(np.maximum(relative, _LEAST)).sum(axis=-1, keepdims=True)
    return np.asarray(relative - np.log(total)).reshape(logarithms.shape)


def frequencies(logarithms: Floats, demes: int) -> Floats:
    """(..., D G): p, summing to 1 in each deme, and with 0 near the floor."""
    by_deme = logarithms.reshape(*logarithms.shape[:-1], demes, -1)
    p = np.exp(np.maximum(by_deme - by_deme.max(axis=-1, keepdims=True), _LEAST))
    p /= p.sum(axis=-1, keepdims=True)
    p[p <= NEAR_FLOOR * FLOOR] = 0.0
    return np.asarray(p).reshape(logarithms.shape)


def at_least_the_floor(logarithms: Floats) -> Floats:
    """p as a `Run` holds it: exactly 0 only for a class that is absent."""
    return np.where(logarithms == -np.inf, 0.0, np.maximum(np.exp(logarithms), FLOOR))


@np.errstate(divide="ignore")
def mixed(residents: Floats, migrants: Floats, share: Floats) -> Floats:
    """ln((1 - share) p + share q), from ln p and ln q."""
    return np.asarray(np.logaddexp(residents + np.log1p(-share), migrants + np.log(share)))


def leave_at(run: Run, logarithms: Floats, point: int, own: Floats) -> None:
    """Note that a point's frequencies have come to these logarithms."""
    logarithms[point] = own
    run.state[point, : len(own)] = at_least_the_floor(own)


def vectors_at(one: Equation, times: Floats) -> Floats:
    """(T, P): the parameters in force at these times, in the equation of one point."""
    (terms,), (speed,), (phase,), power = one.parameters
    sines = np.sin(speed * times[:, None] + phase) ** power
    return np.asarray(terms[0] + (sines[..., None] * terms[1:]).sum(axis=1))


def samples_of(point: int, times: Floats, states: Floats) -> Samples:
    """The states (K, D G) of one point, as a watcher takes them."""
    return Samples(
        point=np.array([point]),
        time=np.ascontiguousarray(times[None], float),
        state=np.ascontiguousarray(states[None]),
        start=np.zeros(1, np.int64),
        stop=np.array([len(times)]),
    )
