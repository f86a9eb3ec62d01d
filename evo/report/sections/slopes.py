"""Straight lines through wait time against ln(1/v), for each combination of the other axes."""

import math
from typing import NamedTuple

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Array, Axes, Axis, coordinates, positions, shape_of

MUTATION_RATE = "mutation.rate"


class Groups(NamedTuple):
    """Points that differ in their mutation rate alone."""

    group: Ints  # each point's group, numbered from 0
    rate: Floats  # each point's mutation rate
    coordinates: dict[str, Array]  # each group's values on the other axes


def _find_rate(axes: Axes) -> tuple[Axis, Axis] | None:
    for axis in axes:
        for each in (axis, *axis.columns):
            if each.label == MUTATION_RATE and each.numeric:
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
    rows = np.arange(math.prod(shape_of(axes)))
    key = np.zeros_like(rows)
    for each in axes:
        where = positions(axes, each, rows)
        key = key * (within.max() + 1) + within[where] if each is axis else key * each.size + where
    first = np.full(key.max() + 1, rows.size)
    np.minimum.at(first, key, rows)
    others = coordinates(axes, first)
    for name in {axis.name, rate.name}:
        del others[name]
    return Groups(key, rate.values[positions(axes, axis, rows)].astype(np.float64), others)


def fit_slopes(groups: Groups, wait: Floats, theory: Floats) -> dict[str, Array]:
    """Least squares of wait = intercept + slope ln(1/v) in each group.

    A wait time of 0 (there from the start) or NaN (never, or failed) says nothing of the slope,
    and is left out. `limit_slope` joins the two smallest rates, where the theory holds best.
    """
    size = int(groups.group.max()) + 1
    usable = (wait > 0) & np.isfinite(wait) & (groups.rate > 0)
    group, x, y = groups.group[usable], -np.log(groups.rate[usable]), wait[usable]

    def total(values: Array) -> Floats:
        return np.bincount(group, values, size).astype(np.float64)

    def largest(values: Floats) -> Floats:
        result = np.full(size, np.nan)
        np.fmax.at(result, group, values)
        return result

    points = np.bincount(group, minlength=size)
    last = largest(x)
    next_to_last = largest(np.where(x < last[group], x, np.nan))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_x, mean_y = total(x) / points, total(y) / points
        dx, dy = x - mean_x[group], y - mean_y[group]
        xx, xy, yy = total(dx * dx), total(dx * dy), total(dy * dy)
        slope = np.where(np.isnan(next_to_last), np.nan, xy / xx)
        y_last, y_next = (
            total(y * (x == at[group])) / total(x == at[group]) for at in (last, next_to_last)
        )
        return {
            "points_fitted": points,
            "fitted_slope": slope,
            "limit_slope": (y_last - y_next) / (last - next_to_last),
            "wait_time_slope_theory": largest(theory[usable]),
            "intercept": mean_y - slope * mean_x,
            "r_squared": np.minimum(slope * xy / yy, 1.0),
        }
