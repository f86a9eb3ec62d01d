"""Which axes move a quantity, and which way, among the points at which it has a value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evo.model.arrays import Floats
from evo.report.data.axes import Axis, evenly, lines_along
from evo.report.data.quantity import Quantity
from evo.report.data.words import differ, listed
from evo.report.sections.regions import rank_correlation

_MOST_VALUES, _MOST_LINES, _MOST_TOLD = 2**18, 16, 4
_NOISE = 1e-5  # of the whole range
_BY_LABEL = "tends to be high"
_PARTIAL = 0.25  # a share of exceptions that must be told
_UNSEEN = 0.02  # a share of all the change that a figure would not show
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
    low, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if span <= noise:
        return 0 * values, _NOISE
    return (values - low) / span, max(noise / span, _NOISE)


def _gained(lines: Floats, noise: float) -> float:
    """The sum of the steps upwards, in the lines that rise anywhere by more than the noise."""
    rises = np.fmax.reduce(lines - np.fmin.accumulate(lines, axis=1), axis=1)
    steps = np.nan_to_num(np.diff(lines[rises > noise]))
    return float(max(steps[steps > noise].sum(), rises[rises > noise].sum()))


def _turns_once(lines: Floats, noise: float) -> bool:
    """Whether every line rises to a summit inside it, and falls from there."""
    is_after = np.arange(lines.shape[1]) >= np.nanargmax(lines, axis=1)[:, None]
    is_before = np.arange(lines.shape[1]) <= np.nanargmax(lines, axis=1)[:, None]
    before, after = np.where(is_before, lines, np.nan), np.where(is_after, lines, np.nan)
    drops = [np.nanmax(x, axis=1) - np.nanmin(x, axis=1) for x in (before, after)]
    return bool(np.min(drops) > noise and not _gained(-before, noise) and not _gained(after, noise))


def _shape(lines: Floats, noise: float) -> str:
    """What lines do, each of which changes. `mostly` holds of the amounts and the steps."""
    up, down = _gained(lines, noise), _gained(-lines, noise)
    verb, sign = ("rises", 1) if up > down else ("falls", -1)
    if not min(up, down):
        return verb
    if _turns_once(lines, noise):
        return "first rises and then falls"
    if _turns_once(-lines, noise):
        return "first falls and then rises"
    steps = sign * np.diff(lines)
    against = (steps < -noise).sum() / max((np.abs(steps) > noise).sum(), 1)
    undone = min(up, down) / (up + down)
    is_mostly = undone < _UNSEEN or (undone < 0.15 and against < _PARTIAL)
    return f"mostly {verb}" if is_mostly else "rises in places and falls in others"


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
        most, least = axis.setting(high), axis.text(low)
        if axis.is_sampled:
            most, least = axis.full_setting(high), axis.full_setting(low)
        words = f"{_BY_LABEL}est with {most} and lowest with {least}"
        if axis.size == 2:
            words = f"{_BY_LABEL}er with {most} than with {least}"
        return Effect(axis, size, words)
    is_partial = (ranges <= noise).mean() >= _PARTIAL
    verb = _shape(lines[ranges > noise], noise)
    return Effect(
        axis, size, f"{verb} as {{}} increases" + " (where it changes at all)" * bool(is_partial)
    )


def _of_a_column(column: Axis, order: Floats, lines: Floats, noise: float) -> Effect:
    """The effect of one key of a sample or of many cases, by its rank correlation in each line."""
    agreements = []
    for line in lines[evenly(np.arange(len(lines)), _MOST_LINES), : _MOST_VALUES // _MOST_LINES]:
        keys, known = order[: len(line)][np.isfinite(line)], line[np.isfinite(line)]
        if len(known) > 2:
            agreements.append(rank_correlation(keys, known) if np.ptp(known) > noise else 0.0)
    trends = np.array([each for each in agreements if each])
    if 2 * len(trends) < len(agreements) or not len(trends):
        return Effect(column, 0.0)
    verb = f"tends to {'rise' if trends[0] > 0 else 'fall'}"
    if trends.min() < 0 < trends.max():
        verb = "rises in places and falls in others"
    return Effect(column, float(np.abs(trends).mean()), f"{verb} as {{}} increases")


def effects(quantity: Quantity) -> tuple[list[Effect], bool]:
    """The effects, the largest first, and whether that one is clearly larger than the next.

    A rank correlation is no measure of size, so it is never compared.
    """
    if quantity.classes or not differ(quantity.values, quantity.noise):
        return [], False
    has_few_runs = np.isinf(quantity.chance)  # a rank correlation still allows for chance
    values, noise = _comparable(replace(quantity, chance=0.0) if has_few_runs else quantity)
    of_axes: list[Effect] = []
    of_columns: list[Effect] = []
    for axis in quantity.varying:
        lines = lines_along(quantity.axes, axis, values)
        columns = [column for column in axis.varying_columns if column.numeric]
        is_exact = axis.as_grid.is_ordered and not quantity.band
        if columns and axis.size > 12 and not is_exact:
            of_columns += [_of_a_column(x, x.values[axis.order], lines, noise) for x in columns]
        elif not has_few_runs and (effect := _along(axis.as_grid, lines, noise)):
            of_axes.append(effect)
    found = sorted(of_axes + of_columns, key=lambda effect: -effect.size)
    moving = [effect.size for effect in found if effect.size]
    is_clear = len(moving) > 1 and moving[0] > _CLEARLY * moving[1] + noise
    return found, bool(is_clear and not of_columns)


def _idle_way(quantity: Quantity, axis: Axis) -> str:
    if axis.is_sampled and axis not in quantity.axes:  # a rank correlation sees only a trend
        return "shows no clear trend with {}"
    return "changes by no more than chance with {}" if quantity.band else "hardly changes with {}"


def effects_in_words(quantity: Quantity) -> list[str]:
    """The ways in which it moves, and the keys that do not move it."""
    found, has_largest = effects(quantity)
    if not found and np.isinf(quantity.chance) and differ(quantity.values, quantity.noise):
        return ["Each point has too few runs to tell an effect from chance."]
    moving = [effect for effect in found if effect.size][:_MOST_TOLD]
    by_way: dict[str, list[str]] = {}
    for effect in moving:
        by_way.setdefault(effect.way, []).append(effect.axis.label)
    for effect in (x for x in found if not x.size and (moving or quantity.band)):
        by_way.setdefault(_idle_way(quantity, effect.axis), []).append(effect.axis.label)
    ways = [_filled(way, labels) for way, labels in by_way.items()]
    sentences = [f"It {', and '.join(ways[n : n + 2])}." for n in range(0, len(ways), 2)]
    if has_largest:
        sentences.append(f"The {moving[0].axis.label} has the largest effect.")
    return sentences
