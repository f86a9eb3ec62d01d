"""Straight lines through wait time against ln(1/v), for each combination of the other axes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evo.model.arrays import Floats
from evo.report.data.axes import MUTATION_RATE, Array, Axes, Axis, coordinates, shape_of, spans


class Groups(NamedTuple):
    """Points that differ in their mutation rate alone."""

    group: Array  # each point's group, numbered from 0
    rate: Floats  # each point's mutation rate
    coordinates: dict[str, Array]  # each group's values on the other axes


class _Points(NamedTuple):
    group: Array
    x: Floats  # ln(1/v)
    y: Floats  # the wait
    theory: Floats


def _find_rate(axes: Axes) -> tuple[Axis, Axis] | None:
    for axis in axes:
        for each in (axis, *axis.columns):
            if each.key == MUTATION_RATE and each.numeric:
                return axis, each
    return None


def mutation_groups(axes: Axes) -> Groups | None:
    """The groups, or None if no two points differ in their mutation rate alone."""
    if (found := _find_rate(axes)) is None:
        return None
    axis, rate = found
    # In a table of cases, the rows that agree on every other column form a group.
    within = np.zeros(axis.size, np.int64)
    for column in axis.varying_columns:
        if column is not rate:
            levels, code = np.unique(column.values, return_inverse=True)
            within = np.unique(within * len(levels) + code, return_inverse=True)[1]
    if within.max() + 1 == axis.size:
        return None
    key: Array = np.zeros((), np.int32)
    shape = shape_of(axes)
    for each in axes:
        own = within if each is axis else np.arange(each.size)
        key = np.add.outer(key * np.int32(own.max() + 1), own.astype(np.int32))
    key = key.ravel()
    first = np.full(key.max() + 1, key.size)  # each group's first point
    for span in spans(key.size):
        np.minimum.at(first, key[span], np.r_[span])
    others = coordinates(axes, first)
    for name in {axis.name, rate.name}:
        del others[name]
    rates = rate.values.astype(np.float64).reshape([-1 if x is axis else 1 for x in axes])
    return Groups(key, np.broadcast_to(rates, shape).ravel(), others)


def fit_slopes(groups: Groups, wait: Floats, theory: Floats) -> dict[str, Array]:
    """Least squares of wait = intercept + slope ln(1/v) in each group.

    A wait time of 0 (there from the start) or NaN (never, or failed) says nothing of the slope,
    and is left out. `limit_slope` joins the two smallest rates, where the theory holds best.
    """
    size = int(groups.group.max()) + 1
    usable = (wait > 0) & np.isfinite(wait) & (groups.rate > 0)

    def over_groups(term: Callable[[_Points], Any], how: np.ufunc = np.add) -> Floats:
        result = np.full(size, 0.0 if how is np.add else np.nan)
        for rows in (span.start + np.flatnonzero(usable[span]) for span in spans(len(wait))):
            some = _Points(groups.group[rows], -np.log(groups.rate[rows]), wait[rows], theory[rows])
            how.at(result, some.group, term(some))
        return result

    def mean_wait(x: Floats) -> Floats:
        total = over_groups(lambda p: p.y * (p.x == x[p.group]))
        return total / over_groups(lambda p: 1.0 * (p.x == x[p.group]))

    points = over_groups(lambda _: 1.0)
    last = over_groups(lambda p: p.x, np.fmax)
    next_to_last = over_groups(lambda p: np.where(p.x < last[p.group], p.x, np.nan), np.fmax)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_x, mean_y = over_groups(lambda p: p.x) / points, over_groups(lambda p: p.y) / points
        xx = over_groups(lambda p: (p.x - mean_x[p.group]) ** 2)
        xy = over_groups(lambda p: (p.x - mean_x[p.group]) * (p.y - mean_y[p.group]))
        yy = over_groups(lambda p: (p.y - mean_y[p.group]) ** 2)
        slope = np.where(np.isnan(next_to_last), np.nan, xy / xx)
        return {
            "points_fitted": points.astype(np.int64),
            "fitted_slope": slope,
            "limit_slope": (mean_wait(last) - mean_wait(next_to_last)) / (last - next_to_last),
            "wait_time_slope_theory": over_groups(lambda p: p.theory, np.fmax),
            "intercept": mean_y - slope * mean_x,
            "r_squared": np.minimum(slope * xy / yy, 1.0),
        }
