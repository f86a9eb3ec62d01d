"""Which axes move a quantity, and which way."""

from typing import NamedTuple

import numpy as np

from evo.model.arrays import Floats
from evo.report.data.axes import Axis, shape_of
from evo.report.data.quantity import Quantity

_MOST_VALUES = 2**18
_NOISE = 1e-5  # of the whole range
#: A rank correlation below this is what chance, or a slight effect, would give.
_WEAK = 0.15


class Effect(NamedTuple):
    key: str
    size: float  # from 0 to 1: a share of the quantity's range, or a rank correlation
    words: str  # what the quantity does, as in `rises as viability.s grows`


def _comparable(quantity: Quantity, missing_is_late: bool) -> tuple[Floats, float]:
    """The values from 0 to 1, on the scale on which they are drawn, and the least real difference.

    A wait that never ends is the longest.
    """
    values, noise = quantity.values, quantity.noise
    if not quantity.needs_log(np.arange(0, values.size, values.size // _MOST_VALUES + 1), 30):
        noise = max(noise, quantity.chance)
    else:
        noise = max(noise / np.nanmax(values), quantity.chance / np.nanmedian(values[values > 0]))
        values = np.log(np.maximum(values, np.nanmin(values[values > 0]) / 2))
    low, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if span <= noise:
        values, noise = 0 * values, _NOISE
    else:
        values, noise = (values - low) / span, max(noise / span, _NOISE)
    if missing_is_late:
        return np.where(np.isnan(values) & ~quantity.failed, 1.1, values) / 1.1, noise / 1.1
    return values, noise


def _gained(lines: Floats, noise: float) -> float:
    """The sum of the steps upwards, in the lines that rise anywhere by more than the noise."""
    rises = np.fmax.reduce(lines - np.fmin.accumulate(lines, axis=1), axis=1)
    steps = np.nan_to_num(np.diff(lines[rises > noise]))
    return float(max(steps[steps > noise].sum(), rises[rises > noise].sum()))


def _along(axis: Axis, lines: Floats, noise: float) -> Effect:
    """The effect of one axis. `lines` has a row along it for each setting of the other axes."""
    lines = lines[:: lines.size // _MOST_VALUES + 1, axis.order]
    lines = lines[np.isfinite(lines).sum(axis=1) > 1]
    ranges = np.fmax.reduce(lines, axis=1) - np.fmin.reduce(lines, axis=1)
    if not (ranges > noise).any() or (size := float(ranges.mean())) < _NOISE:
        return Effect(axis.label, 0.0, "")
    if not axis.numeric or axis.is_sampled:
        excess = lines - np.nanmean(lines, axis=1, keepdims=True)
        means = np.nansum(excess, axis=0) / np.maximum(np.isfinite(excess).sum(axis=0), 1)
        high, low = axis.order[means.argmax()], axis.order[means.argmin()]
        words = f"is highest at {axis.setting(high)} and lowest at {axis.text(low)}"
        return Effect(axis.label, size, words)
    up, down = _gained(lines, noise), _gained(-lines, noise)
    against = min(up, down) / (up + down)
    words = "rises" if up > down else "falls"
    if against != 0:
        words = f"mostly {words}" if against < 0.15 else "rises in places and falls in others"
    return Effect(axis.label, size, f"{words} as {axis.label} grows")


def _ranks(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[which])


def _of_a_column(column: Axis, lines: Floats, noise: float) -> Effect:
    """The effect of one key of a sample or of many cases, by its rank correlation."""
    line = lines[np.isfinite(lines).sum(axis=1).argmax()][:_MOST_VALUES]
    keys, line = column.values[: len(line)][np.isfinite(line)], line[np.isfinite(line)]
    agreement = 0.0
    if np.ptp(line) > noise and np.ptp(keys):
        agreement = np.corrcoef(_ranks(keys), _ranks(line))[0, 1]
    if abs(agreement) < max(_WEAK, 2 / len(line) ** 0.5):
        return Effect(column.label, 0.0, "")
    verb = "rise" if agreement > 0 else "fall"
    return Effect(column.label, abs(agreement), f"tends to {verb} as {column.label} grows")


def effects(quantity: Quantity, missing_is_late: bool) -> tuple[list[Effect], bool]:
    """The effects, the largest first, and whether that one is truly larger than the next."""
    values, noise = _comparable(quantity, missing_is_late)
    values = values.reshape(shape_of(quantity.axes))
    found: list[Effect] = []
    for axis in quantity.varying:
        lines = np.moveaxis(values, quantity.axes.index(axis), -1).reshape(-1, axis.size)
        columns = [column for column in axis.varying_columns if column.numeric]
        if columns and axis.size > 12:
            found += [_of_a_column(column, lines, noise) for column in columns]
        else:
            found.append(_along(axis, lines, noise))
    found.sort(key=lambda effect: -effect.size)
    return found, bool(len(found) > 1 and found[0].size - found[1].size > noise)
