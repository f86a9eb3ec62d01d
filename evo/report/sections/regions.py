"""Where among a sweep's points something holds, in words."""

import numpy as np

from evo.model.arrays import Booleans, Floats, Ints
from evo.report.data.axes import Axes, Axis, at_random, describe, lines_along, positions, shape_of
from evo.report.data.words import listed, the

_MOST_LISTED, _MOST_VALUES = 4, 2**18
#: A rank correlation below this is what chance, or a slight effect, would give.
_WEAK = 0.15


def _ranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[which])


def rank_correlation(one: Floats, other: Floats) -> float:
    """Spearman's, or 0 where it is weak."""
    if len(one) < 3 or not (np.ptp(one) and np.ptp(other)):
        return 0.0
    found = float(np.corrcoef(_ranks(one), _ranks(other))[0, 1])
    return found if abs(found) >= max(_WEAK, 2 / len(one) ** 0.5) else 0.0


def _edges(axes: Axes, axis: Axis, holds: Booleans) -> tuple[float, bool, Ints] | None:
    """If it holds on one side of a limit in every line along `axis`: how to tell that limit.

    That is the share of the lines that have both sides; whether it holds above the limit; and
    each line's last position at which it holds, or -1.
    """
    lines = lines_along(axes, axis, holds)
    amounts = lines.sum(axis=1)
    divided = float(((amounts > 0) & (amounts < axis.size)).mean())
    for above in (True, False):
        inwards = slice(None, None, -1 if above else 1)
        if divided and (lines[:, inwards][:, 1:] <= lines[:, inwards][:, :-1]).all():
            return divided, above, np.where(amounts > 0, axis.order[inwards][amounts - 1], -1)
    return None


def _beyond_a_limit(axes: Axes, axis: Axis, above: bool, edges: Ints) -> str:
    others = [other for other in axes if other is not axis]
    edges = edges.reshape(shape_of(others))
    moving = tuple(x for n, x in enumerate(others) if np.ptp(edges, axis=n).any())
    edges = edges[tuple(slice(None) if x in moving else 0 for x in others)].ravel()
    start = f"That happens where the {axis.label} is at {'least' if above else 'most'}"
    if not moving:
        return f"{start} {axis.text(int(edges[0]))}."
    if len(edges) <= _MOST_LISTED:
        limits = [
            f"{axis.text(at)} ({describe(moving, n)})"
            for n, at in enumerate(edges.tolist())
            if at >= 0
        ]
        return f"{start} {listed(limits, 'or')}."
    known = edges[edges >= 0]
    low, high = (axis.text(int(known[pick(axis.values[known])])) for pick in (np.argmin, np.argmax))
    limit = f"is {low}" if low == high else f"lies between {low} and {high}"
    return (
        f"That happens where the {axis.label} is {'high' if above else 'low'} enough. The limit "
        f"depends on {the(x.label for x in moving)}, "
        f"and {limit}{', if it happens at all' if len(known) < len(edges) else ''}."
    )


def _by_label(axes: Axes, holds: Booleans) -> str:
    """The counts at each value of the short axis of labels along which they differ most."""
    short = [x for x in axes if 1 < x.size <= _MOST_LISTED and not x.numeric]
    counts = {axis: lines_along(axes, axis, holds).sum(axis=0) for axis in short}
    if not (differing := [axis for axis in short if np.ptp(counts[axis])]):
        return ""
    axis = max(differing, key=lambda axis: np.ptp(counts[axis]))
    shares = {axis.setting(at): n for at, n in zip(axis.order, counts[axis], strict=True) if n}
    if len(shares) == 1:
        return f"They all have {next(iter(shares))}."
    return f"That is {listed(f'{amount:,} with {setting}' for setting, amount in shares.items())}."


def _tendencies(axes: Axes, holds: Booleans, known: Booleans) -> str:
    rows = at_random(np.flatnonzero(known), _MOST_VALUES)
    found = {}
    for axis in axes:
        for key in axis.varying_columns or [axis]:
            if key.numeric and not key.is_chance and key.key not in ("case", "sample"):
                values = key.values[positions(axes, axis, rows)].astype(float)
                found[key.label] = rank_correlation(values, holds[rows].astype(float))
    strongest = sorted((x for x in found if found[x]), key=lambda x: -abs(found[x]))[:2]
    ways = [f"the {label} is {'high' if found[label] > 0 else 'low'}" for label in strongest]
    return f"That is commoner where {listed(ways)}." if ways else ""


def is_exact(sentence: str) -> bool:
    """Whether a sentence of `region` gives the limits themselves, and so tells every point."""
    return sentence.startswith("That happens") and " enough. The limit " not in sentence


def region(axes: Axes, holds: Booleans, failed: Booleans) -> list[str]:
    """Sentences on the points at which something holds. None, if that is at all or none of them."""
    if not holds.any() or (holds | failed).all():
        return []
    if holds.sum() == 1:
        return [f"That is the point with {describe(axes, int(holds.argmax()))}."]
    axes = tuple(axis.as_grid for axis in axes)
    # A limit could be where the failures begin, and one that depends on a table's row says little.
    if not failed.any() and not any(axis.is_sampled and not axis.is_named for axis in axes):
        found = {axis: _edges(axes, axis, holds) for axis in axes if axis.is_ordered}
        limits = {axis: edges for axis, edges in found.items() if edges}
        if limits:
            axis = max(limits, key=lambda axis: (axis.size > 2, limits[axis][0], axis.size))
            return [_beyond_a_limit(axes, axis, *limits[axis][1:])]
    return [text for text in (_by_label(axes, holds), _tendencies(axes, holds, ~failed)) if text]
