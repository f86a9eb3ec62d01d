"""The data behind a sweep's explorer, thinned to fit its share of the page."""

import math
from typing import Any

import numpy as np

from evo.model.arrays import Ints
from evo.report.data.axes import Axes, Axis, evenly, shape_of
from evo.report.data.ensemble import Ensemble, ensemble_of
from evo.report.data.quantities import offered, quantity_of
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, listed
from evo.report.page.explorer_courses import courses_data
from evo.report.page.packing import bytes_of, packed
from evo.report.page.sweep_tables import CAVEATS
from evo.report.page.terms import terms_in

MOST_POINTS, MOST_VALUES = 60_000, 4000
_BYTES_A_COORDINATE, _BYTES_A_VARIABLE = 22, 600
#: Every result marks the points that failed, so the explorer needs no more.
_NOT_OFFERED = ("status",)
_NO_ROOM = "The page has no room for the course of a point. series.nc has it."
_NOT_KEPT = "This sweep keeps only its summary. To see a point over time, set keep: series."


def _coordinate_bytes(axis: Axis) -> int:
    def widest(each: Axis) -> int:
        return _BYTES_A_COORDINATE if each.numeric else 4 + 6 * max(map(len, each.values))

    return sum(map(widest, (axis, *axis.varying_columns)))


def _thinned_sizes(axes: Axes, bytes_a_point: float, budget: int) -> list[int]:
    """Shorten the longest axis until all fits, so that short axes stay whole."""
    sizes = [min(axis.size, MOST_VALUES) for axis in axes]
    widths = [_coordinate_bytes(axis) for axis in axes]
    while max(sizes, default=1) > 1 and (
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
    return {
        "key": axis.key,
        "label": axis.label,
        "unit": axis.unit,
        "spacing": axis.spacing,
        "values": axis.values[kept].tolist(),
    }


def _arrays(quantity: Quantity, rows: Ints) -> dict[str, Any]:
    """A quantity's numbers at these points. `gap` is the place in `gaps` of a point without one."""
    gaps = [("failed", quantity.failed), *((gap.label, own) for gap, own in quantity.gaps)]
    which = np.select([own[rows] for _, own in gaps], list(range(len(gaps))), -1)
    found = {"value": quantity.values[rows], "gap": which}
    if quantity.band:
        found |= {"low": quantity.band.low[rows], "high": quantity.band.high[rows]}
    if quantity.share is not None:
        found["share"] = quantity.share[rows]
    arrays: dict[str, Any] = {name: packed(values) for name, values in found.items()}
    return {"arrays": arrays, "gaps": [label.replace("\n", " ") for label, _ in gaps]}


def _course_of(results: SweepResults, name: str) -> list[str]:
    """The courses that go best with a result, the best first."""
    if name in results.alleles or name == "polymorphism":
        return ["in each deme", "allele_frequency", "target_frequency"]
    if name == "final_fst":
        return ["in each deme", "fst"]
    own = name.removeprefix("final_").removeprefix("least_")
    return ["count_frequency"] * (name in results.user_measures) + [own, "target_frequency"]


def _variable(results: SweepResults, name: str, quantity: Quantity, rows: Ints) -> dict[str, Any]:
    is_of_runs = not name.startswith(("threshold", "bifurcation"))
    return {
        "name": name,
        "label": quantity.label,
        "unit": quantity.unit,
        "meaning": " ".join(f"{x.name}: {x.meaning}" for x in terms_in(quantity.label)[-1:]),
        "classes": list(quantity.classes),
        "band": quantity.band.label if quantity.band else "",
        "isCount": quantity.is_count,
        "isOfRuns": is_of_runs,
        "isWide": quantity.needs_log(rows, 100),
        "courses": _course_of(results, name),
        **_arrays(quantity, rows),
    }


def _variables(results: SweepResults, rows: Ints, first: str | None) -> list[dict[str, Any]]:
    """Those that have a value somewhere. One at a time, since each is as large as the sweep."""
    found = []
    for name in (name for name in offered(results) if name not in _NOT_OFFERED):
        quantity = quantity_of(results, name)
        has_values = not np.isnan(quantity.values).all()
        if has_values or name in (first, "wait_time"):
            found.append(_variable(results, name, quantity, rows) | {"varies": quantity.varies})
    return found


def _caveats(results: SweepResults, runs: Ints) -> dict[str, Any]:
    """Those that some run of each point has."""
    flags = np.bitwise_or.reduce(results.caveats[runs], axis=1)
    texts = {int(flag): text for flag, text in CAVEATS.items() if (flags & int(flag)).any()}
    return {"flags": packed(flags), "texts": texts}


def _pooled(ensemble: Ensemble) -> str:
    runs = count(ensemble.rows.shape[1], ensemble.noun)
    return runs + ", less those that failed" * bool(ensemble.failed.any())


def _search(results: SweepResults) -> dict[str, Any] | None:
    """The key that a threshold's search holds in all the other results."""
    if not (search := results.asked.description.get("threshold")):
        return None
    return {
        "key": search["key"],
        "label": results.asked.name(search["key"]),
        "value": search["from"],
    }


def explorer_data(
    results: SweepResults, budget: int, first: str | None = None, with_courses: bool = True
) -> dict[str, Any] | None:
    """About `budget` bytes of JSON at most; None if there is nothing to explore, or no room."""
    ensemble = ensemble_of(results)
    axes = tuple(x for x in (ensemble.axes if ensemble else results.axes) if x.size > 1)

    def thinned(sizes: list[int]) -> tuple[list[Ints], Ints]:
        kept = [_kept(axis, size) for axis, size in zip(axes, sizes, strict=True)]
        grid = np.arange(math.prod(shape_of(axes))).reshape(shape_of(axes))
        return kept, np.ravel(grid[np.ix_(*kept)])

    sizes = _thinned_sizes(axes, 0, budget)
    kept, rows = thinned(sizes)
    variables = _variables(results, rows, first)
    budget -= _BYTES_A_VARIABLE * len(variables) + 1500
    bytes_a_point = sum(bytes_of(x) for each in variables for x in each["arrays"].values()) / len(
        rows
    )
    if (fewer := _thinned_sizes(axes, bytes_a_point + 6, budget)) != sizes:
        sizes, (kept, rows) = fewer, thinned(fewer)
        variables = _variables(results, rows, first)
    if budget <= 0 or (axes and len(rows) == 1):
        return None
    runs = ensemble.rows[rows] if ensemble else rows[:, None]
    budget -= int(len(rows) * (bytes_a_point + 6) + np.dot(sizes, [*map(_coordinate_bytes, axes)]))
    courses = courses_data(results, runs, budget) if with_courses else None
    if not axes and not courses:
        return None
    cuts = [
        f"{size:,} of the {axis.size:,} values of the {axis.label}"
        for axis, size in zip(axes, sizes, strict=True)
        if size < axis.size
    ]
    names = [each["name"] for each in variables]
    varied = (each["name"] for each in variables if each["varies"] and not each["classes"])
    return {
        "name": results.folder.name,
        "first": first if first in names else next(varied, "wait_time"),
        "axes": [
            _key(axis, positions)
            | {"columns": [_key(column, positions) for column in axis.varying_columns]}
            | {"ordered": axis.is_ordered, "chance": axis.is_chance}
            for axis, positions in zip(axes, kept, strict=True)
        ],
        "variables": variables,
        "pooled": _pooled(ensemble) if ensemble else "",
        "search": _search(results),
        "caveats": _caveats(results, runs),
        "courses": courses,
        "withoutCourses": _NO_ROOM if results.has("series.nc", "time") else _NOT_KEPT,
        "note": f"To keep the page small, the explorer holds {listed(cuts)}." if cuts else "",
    }
