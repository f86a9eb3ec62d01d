"""The data behind a sweep's explorer, thinned to fit its share of the page."""

import base64
import math
from typing import Any

import numpy as np

from evo.analysis.variables import WAITS
from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Axis, evenly
from evo.report.data.results import SweepResults
from evo.report.data.words import listed
from evo.report.sections.ensembles import ensemble_of

MOST_POINTS, MOST_VALUES = 60_000, 4000
_BYTES_A_COORDINATE = 22
_MOST_COURSES, _MOST_TIMES = 1500, 101
_COURSES = ("target_frequency", "mean_s", "heterozygosity")
_MISSING = {"peak_time": "no peak", "peak_height": "no peak", "period": "not oscillating"}
#: A run without one of these counts as later than any.
_EVENT_TIMES = (*WAITS, "fixation_time", "loss_time")


def _missing(results: SweepResults, name: str) -> str:
    if name.endswith("wait_time"):
        return results.not_reached(name).replace("\n", " ")
    if name.endswith(_EVENT_TIMES):
        return f"not by {results.end}"
    return _MISSING.get(name, "not defined")


def _storage(values: Floats) -> str:
    """`f4`, which gives the six digits that are shown, or `f8` for values outside its range."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return "f8" if sizes.size and (sizes.min() < 1e-37 or sizes.max() > 1e38) else "f4"


def _encode(values: Floats, storage: str) -> dict[str, Any]:
    if np.array_equal(values, np.full_like(values, values[0]), equal_nan=True):
        values = values[:1]  # the page repeats it
    packed = base64.b64encode(values.astype(f"<{storage}").tobytes()).decode()
    return {"type": storage, "data": packed}


def _coordinate_bytes(axis: Axis) -> int:
    def widest(each: Axis) -> int:
        return _BYTES_A_COORDINATE if each.numeric else 4 + 6 * max(map(len, each.values))

    return sum(map(widest, (axis, *axis.varying_columns)))


def _thinned_sizes(axes: list[Axis], bytes_a_point: float, budget: int) -> list[int]:
    """Shorten the longest axis until all fits, so that short axes stay whole."""
    sizes = [min(axis.size, MOST_VALUES) for axis in axes]
    widths = [_coordinate_bytes(axis) for axis in axes]
    while max(sizes) > 1 and (
        math.prod(sizes) > MOST_POINTS
        or math.prod(sizes) * bytes_a_point + np.dot(sizes, widths) > budget
    ):
        longest = max(range(len(sizes)), key=lambda n: (sizes[n], n))
        sizes[longest] = min(sizes[longest] - 1, int(sizes[longest] * 0.97))
    return sizes


def _kept(axis: Axis, size: int) -> Ints:
    # A stride through a Sobol sequence would keep only part of the space; its start covers all.
    if axis.kind == "sample":
        return np.arange(size)
    return evenly(np.arange(axis.size) if axis.is_sampled else axis.order, size)


def _key(axis: Axis, kept: Ints) -> dict[str, Any]:
    return {"label": axis.label, "spacing": axis.spacing, "values": axis.values[kept].tolist()}


def _courses(results: SweepResults, rows: Ints, budget: int) -> dict[str, Any] | None:
    """The trajectories of as many of the explorer's points as fit."""
    room = min(budget // (6 * _MOST_TIMES * len(_COURSES) + 8) - 2, _MOST_COURSES)
    places = evenly(np.arange(len(rows)), max(room, 0))
    series = results.series(_COURSES, rows[places].tolist())
    if len(series) < 2:
        return None
    times = evenly(np.arange(len(series["time"])), _MOST_TIMES)
    curves = [
        {"label": results.long_name(name), **_encode(series[name][:, times].ravel(), "f4")}
        for name in _COURSES
        if np.isfinite(series[name]).any()
    ]
    return {"rows": places.tolist(), "time": series["time"][times].tolist(), "curves": curves}


def explorer_data(
    results: SweepResults, budget: int, first: str | None = None, with_courses: bool = True
) -> dict[str, Any] | None:
    """About `budget` bytes of JSON at most; None if no axis varies or there is no room."""
    axes = [axis for axis in results.axes if axis.size > 1]
    names = [*results.summaries, *results.derived]
    budget -= 250 * len(names)
    if not axes or budget <= 0:
        return None
    storage = {}
    for name in names:
        values = results[name]
        if results.classes(name):
            storage[name] = "i1"
        elif name == "wait_time" or not np.isnan(values).all():
            storage[name] = _storage(values)
    bytes_a_point = sum(int(kind[1]) for kind in storage.values()) * 4 / 3
    sizes = _thinned_sizes(axes, bytes_a_point, budget)
    if max(sizes) == 1:
        return None
    kept = [_kept(axis, size) for axis, size in zip(axes, sizes, strict=True)]
    rows = np.ravel_multi_index(np.ix_(*kept), [axis.size for axis in axes]).ravel()
    thinned = [
        f"{size:,} of the {axis.size:,} values of {axis.label}"
        for axis, size in zip(axes, sizes, strict=True)
        if size < axis.size
    ]
    ensemble = ensemble_of(results)
    variables = []
    for name, kind in storage.items():
        values = results[name][rows]
        missing = _missing(results, name)
        if ensemble and ensemble.cut_short.any() and name in WAITS:
            values[ensemble.left_out[rows]] = np.nan
            missing += ", or among runs that stopped early"
        variables.append(
            {
                "name": name,
                "label": results.long_name(name),
                "missing": missing,
                "late": name.endswith(_EVENT_TIMES),
                "classes": results.classes(name),
                **_encode(values, kind),
            }
        )
    pooled = [axis for axis in axes if ensemble and axis not in ensemble.axes]
    varied = (x["name"] for x in variables if len(x["data"]) > 12 and not x["classes"])
    left = budget - int(len(rows) * bytes_a_point + np.dot(sizes, [*map(_coordinate_bytes, axes)]))
    return {
        "first": first if first in storage else next(varied, "wait_time"),
        "courses": _courses(results, rows, left) if with_courses else None,
        "axes": [
            _key(axis, positions)
            | {"columns": [_key(column, positions) for column in axis.varying_columns]}
            | {"ordered": axis.kind == "grid" and axis.numeric and not axis.is_chance}
            | {"chance": axis.is_chance, "pooled": axis in pooled}
            for axis, positions in zip(axes, kept, strict=True)
        ],
        "variables": variables,
        "note": f"To keep the page small, the explorer holds {listed(thinned)}." if thinned else "",
    }
