"""Which axes move a quantity, and which way, among the points at which it has a value."""

from typing import NamedTuple

import numpy as np

from evo.model.arrays import Floats
from evo.report.data.axes import Axis, lines_along
from evo.report.data.quantity import Quantity
from evo.report.data.words import differ, listed
from evo.report.sections.regions import rank_correlation

_MOST_VALUES, _MOST_TOLD = 2**18, 4
_NOISE = 1e-5  # of the whole range
_BY_LABEL = "tends to be high"
_CLEARLY = 2  # times the next, or an effect is not called the largest


class Effect(NamedTuple):
    axis: Axis  # or a column
    size: float  # from 0 to 1: a share of the quantity's range, or a rank correlation
    way: str = ""  # as in "rises as {} increases"; along labels, all that there is to say

    @property
    def words(self) -> str:
        return _filled(self.way, [self.axis.label])


def _filled(way: str, labels: list[str]) -> str:
    """A way to move, with the keys in the place of its `{}`. Labels' own braces stay."""
    if way.startswith(_BY_LABEL):
        return way
    return way.replace("{}", listed((f"the {label}" for label in labels), "or"))


def _comparable(quantity: Quantity) -> tuple[Floats, float]:
    """The values from 0 to 1, on the scale of their figure, and the least real difference."""
    values, noise = quantity.values, quantity.noise
    if not quantity.needs_log(np.arange(0, values.size, values.size // _MOST_VALUES + 1), 30):
        noise = max(noise, quantity.chance)
    else:
        noise = max(noise / np.nanmax(values), quantity.chance / np.nanmedian(values[values > 0]))
        values = np.log(np.maximum(values, np.nanmin(values[values > 0]) / 2))
    values = np.where(np.isfinite(values), values, np.nan)
    low, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if span <= noise:
        return 0 * values, _NOISE
    return (values - low) / span, max(noise / span, _NOISE)


def _gained(lines: Floats, noise: float) -> float:
    """The sum of the steps upwards, in the lines that rise anywhere by more than the noise."""
    rises = np.fmax.reduce(lines - np.fmin.accumulate(lines, axis=1), axis=1)
    steps = np.nan_to_num(np.diff(lines[rises > noise]))
    return float(max(steps[steps > noise].sum(), rises[rises > noise].sum()))


def _along(axis: Axis, lines: Floats, noise: float) -> Effect | None:
    """The effect of one axis, if some line along it has two values."""
    lines = lines[:: lines.size // _MOST_VALUES + 1]
    if not len(lines := lines[np.isfinite(lines).sum(axis=1) > 1]):
        return None
    ranges = np.fmax.reduce(lines, axis=1) - np.fmin.reduce(lines, axis=1)
    if not (ranges > noise).any() or (size := float(ranges.mean())) < _NOISE:
        return Effect(axis, 0.0)
    if not axis.is_ordered:
        excess = lines - np.nanmean(lines, axis=1, keepdims=True)
        known = np.isfinite(excess).sum(axis=0)
        means = np.nansum(excess, axis=0) / np.where(known > 0, known, np.nan)
        high, low = axis.order[np.nanargmax(means)], axis.order[np.nanargmin(means)]
        if np.nanmax(means) - np.nanmin(means) <= _NOISE:
            return Effect(axis, size, "differs with {}")
        words = f"{_BY_LABEL}est with {axis.setting(high)} and lowest with {axis.text(low)}"
        if axis.size == 2:
            words = f"{_BY_LABEL}er with {axis.setting(high)} than with {axis.text(low)}"
        return Effect(axis, size, words)
    up, down = _gained(lines, noise), _gained(-lines, noise)
    against = min(up, down) / (up + down)
    verb = "rises" if up > down else "falls"
    if against != 0:
        verb = f"mostly {verb}" if against < 0.15 else "rises in places and falls in others"
    return Effect(axis, size, f"{verb} as {{}} increases")


def _of_a_column(column: Axis, order: Floats, lines: Floats, noise: float) -> Effect:
    """The effect of one key of a sample or of many cases, by its rank correlation."""
    line = lines[np.isfinite(lines).sum(axis=1).argmax()][:_MOST_VALUES]
    keys, line = order[: len(line)][np.isfinite(line)], line[np.isfinite(line)]
    agreement = rank_correlation(keys, line) if np.ptp(line) > noise else 0.0
    verb = f"tends to {'rise' if agreement > 0 else 'fall'} as {{}} increases" if agreement else ""
    return Effect(column, abs(agreement), verb)


def effects(quantity: Quantity) -> tuple[list[Effect], bool]:
    """The effects, the largest first, and whether that one is clearly larger than the next."""
    if quantity.classes or not differ(quantity.values, quantity.noise):
        return [], False
    values, noise = _comparable(quantity)
    found: list[Effect] = []
    for axis in quantity.varying:
        lines = lines_along(quantity.axes, axis, values)
        columns = [column for column in axis.varying_columns if column.numeric]
        if columns and axis.size > 12:
            found += [_of_a_column(x, x.values[axis.order], lines, noise) for x in columns]
        elif effect := _along(axis, lines, noise):
            found.append(effect)
    found.sort(key=lambda effect: -effect.size)
    moving = [effect.size for effect in found if effect.size]
    return found, bool(len(moving) > 1 and moving[0] > _CLEARLY * moving[1] + noise)


def effects_in_words(quantity: Quantity) -> list[str]:
    """The ways in which it moves, and the keys that do not move it."""
    found, has_largest = effects(quantity)
    moving = [effect for effect in found if effect.size][:_MOST_TOLD]
    by_verb: dict[str, list[str]] = {}
    for effect in moving:
        by_verb.setdefault(effect.way, []).append(effect.axis.label)
    if (idle := [x for x in found if not x.size]) and (moving or quantity.band):
        verb = (
            "changes by no more than chance with {}" if quantity.band else "hardly changes with {}"
        )
        if idle[0].axis.is_sampled:  # a rank correlation sees only a trend
            verb = "shows no clear trend with {}"
        by_verb[verb] = [effect.axis.label for effect in idle]
    ways = [_filled(way, labels) for way, labels in by_verb.items()]
    sentences = [f"It {', and '.join(ways[n : n + 2])}." for n in range(0, len(ways), 2)]
    if has_largest:
        sentences.append(f"The {moving[0].axis.label} has the largest effect.")
    return sentences
