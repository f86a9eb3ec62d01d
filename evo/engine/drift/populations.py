"""Finite populations: their random streams, their founders, and changes of their size."""

from functools import cache

import numpy as np

from evo.engine.native import rows
from evo.engine.reachable import equation_of_descent
from evo.engine.records import Descent, Drift
from evo.life.circuit import Builder
from evo.model.arrays import Floats, Ints
from evo.model.demes import individuals
from evo.model.founders import whole_individuals
from evo.model.points import content_keys
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.target import can_fix, fixes_by_descent

_NOT_THE_MODEL = ("times", "analysis", "solver", "horizon", "threshold", "check")


def bit_generators(spec: Spec, size: int) -> list[np.random.PCG64]:
    """One stream a point, from the seed, the replicate's number and the model's parameters."""
    if not spec["drift"]:
        return []
    model = {key: value for key, value in spec.items() if key not in _NOT_THE_MODEL}
    model["drift"] = {key: value for key, value in spec["drift"].items() if key != "stop"}
    return [np.random.PCG64(key) for key in content_keys(model, size).view(np.uint32)]


@cache
def _no_descent() -> Descent:
    fixed, moving = Builder((), 0).programs()
    return Descent(
        fixed=fixed,
        moving=moving,
        state=0,
        outputs=np.empty(0, np.int32),
        vectors=np.empty((0, 0)),
        has_copies=False,
        values=rows(0, 1),
        found=np.empty(0),
        judged=np.empty((0, 0)),
        verdict=np.empty((0, 2), np.int64),
    )


def descent_under(settings: Spec, size: int) -> Descent:
    """What tells fixation and loss under these settings, if the haplotypes that are left do not."""
    if not fixes_by_descent(settings):
        return _no_descent()
    equation = equation_of_descent(settings, size)
    circuit, entries = equation.circuit, equation.space.state_size
    return Descent(
        fixed=circuit.fixed,
        moving=circuit.moving,
        state=circuit.state,
        outputs=circuit.outputs,
        vectors=np.ascontiguousarray(equation.parameters.terms[:, 0]),
        has_copies=not equation.discrete,
        values=rows(circuit.size, 1),
        found=np.empty(entries),
        judged=np.full((size, entries), -1.0),  # which no population matches
        verdict=np.zeros((size, 2), np.int64),
    )


def no_drift(count: int) -> Drift:
    none = np.empty(0, np.int64)
    return Drift(
        stream=none,
        size=none[:, None],
        copies=np.empty((0, 0)),
        present=none,
        ends=np.full((count, 2), np.nan),
        stops=np.zeros(2, np.int64),
        scratch=np.empty((2, 0)),
        setup=none,
        descent=_no_descent(),
    )


def drift_of(spec: Spec, generators: list[np.random.PCG64], copies: Floats) -> Drift:
    """Valid for as long as `generators` is alive.

    A target that has every haplotype can neither fix nor be lost, so it is given no copies.
    """
    assert spec["drift"]
    count, stop = len(copies), spec["drift"].get("stop", False)
    return Drift(
        stream=np.array([each.ctypes.bit_generator.value for each in generators], np.int64),
        size=individuals(spec, count),
        copies=np.ascontiguousarray(copies * can_fix(copies)[:, None]),
        present=np.zeros(count, np.int64),
        ends=np.full((count, 2), np.nan),
        stops=np.array([stop is not False, stop is True], np.int64),
        scratch=np.empty((2, copies.shape[1])),
        setup=np.zeros(64, np.int64),
        descent=_no_descent(),
    )


def founders(
    space: StateSpace, p: Floats, drift: Drift, generators: list[np.random.PCG64]
) -> Floats:
    """The state p (n, D G), rounded to whole individuals."""
    frequency, sizes = space.by_deme(p) * space.orderings, drift.size
    counts = [
        whole_individuals(space, frequency[:, d], sizes[:, d], generators)
        for d in range(space.demes)
    ]
    return np.asarray(np.stack(counts, axis=1) / (sizes[..., None] * space.orderings)).reshape(
        p.shape
    )


def draw_anew(space: StateSpace, p: Floats, sizes: Ints, generator: np.random.PCG64) -> None:
    """Replace one point's individuals by so many draws from them, with replacement."""
    for own, size in zip(space.by_deme(p), sizes, strict=True):
        present = np.flatnonzero(own)
        frequency = (own * space.orderings)[present]
        counts = np.random.Generator(generator).multinomial(size, frequency / frequency.sum())
        own[present] = counts / (size * space.orderings[present])
