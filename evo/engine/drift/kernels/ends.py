"""Fixation and loss: whether a population still has the target, and whether it has others."""

import math

from evo.engine.general.kernels import passes
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import scalars
from evo.engine.records import Descent, Drift
from evo.model.arrays import Floats


@inline
def _kinds(copies: Floats, counts: Floats) -> tuple[bool, bool]:
    """Whether these types have something of the target, and whether they have something else.

    Where there are individuals, but none has the target's locus, they are all that is left.
    """
    some = others = anyone = False
    for g in range(len(counts)):
        anyone |= counts[g] > 0.0
        some |= (counts[g] > 0.0) & (copies[g] > 0.0)
        others |= (counts[g] > 0.0) & (copies[g] < 1.0)
    return some, others | (anyone & (not some))


@inline
def _add_children(descent: Descent, parents: Floats) -> bool:
    """Mark in `found` the types that these parents can have, and tell whether any is new."""
    values, is_new = scalars(descent.values), False
    for g in range(len(parents)):
        values[descent.state + g, 0] = 1.0 if parents[g] > 0.0 else 0.0
    passes.values(descent.moving, len(descent.moving.node), descent.values)
    for g in range(len(parents)):
        if values[descent.outputs[g], 0] > 0.0 and descent.found[g] == 0.0:
            descent.found[g], is_new = 1.0, True
    return is_new


@kernel
def _find_descendants(descent: Descent, copies: Floats, point: int, counts: Floats) -> None:
    """Fill `found` with the types that can still be born, or with enough to have both kinds."""
    for x in range(descent.vectors.shape[1]):
        scalars(descent.values)[x, 0] = descent.vectors[point, x]
    passes.values(descent.fixed, len(descent.fixed.node), descent.values)
    for g in range(len(counts)):
        descent.found[g] = counts[g] if descent.has_copies else 0.0
    growing = _add_children(descent, counts)
    while growing:
        some, others = _kinds(copies, descent.found)
        growing = not (some and others) and _add_children(descent, descent.found)


@inline
def _is_judged(descent: Descent, point: int, counts: Floats) -> bool:
    """Whether the last verdict holds. More types cannot undo one that both kinds can be born."""
    lost = gained = False
    for g in range(len(counts)):
        lost |= (descent.judged[point, g] != 0.0) & (counts[g] <= 0.0)
        gained |= (descent.judged[point, g] <= 0.0) & (counts[g] > 0.0)
    return not lost and (not gained or descent.verdict[point, 0] * descent.verdict[point, 1] > 0)


@kernel
def _kinds_to_come(
    descent: Descent, copies: Floats, point: int, counts: Floats
) -> tuple[bool, bool]:
    """As `_kinds`, of the types that can still be born; or if none can, of those that are there."""
    if not _is_judged(descent, point, counts):
        _find_descendants(descent, copies, point, counts)
        some, others = _kinds(copies, descent.found)
        if not (some or others):
            some, others = _kinds(copies, counts)
        descent.verdict[point, 0], descent.verdict[point, 1] = some, others
        for g in range(len(counts)):
            descent.judged[point, g] = counts[g]
    return descent.verdict[point, 0] > 0, descent.verdict[point, 1] > 0


@kernel
def ends_here(drift: Drift, point: int, counts: Floats, time: float) -> bool:
    """Note a fixation or a loss, given each type's count, and tell whether the point stops."""
    some, others = _kinds(drift.copies[point], counts)
    drift.present[point] |= some
    if len(drift.descent.vectors):
        some, others = _kinds_to_come(drift.descent, drift.copies[point], point, counts)
        drift.present[point] |= some
    which = 0 if some else 1
    if some == others or not drift.present[point] or not math.isnan(drift.ends[point, which]):
        return False
    drift.ends[point, which] = time
    return bool(drift.stops[which] > 0)


@kernel
def note_ends(drift: Drift, p: Floats, time: Floats) -> None:
    """The same for the states p (n, D G) at the start or at an event, where `time` is not NaN."""
    for point in range(len(time)):
        if not math.isnan(time[point]):
            ends_here(drift, point, p[point], time[point])
