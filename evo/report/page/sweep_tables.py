"""What a sweep asked, and what went wrong with it, as small tables for the page."""

from typing import Any

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, FAILURE_REASONS, Caveat
from evo.config.schema.names import name_of_section
from evo.engine.records import Failure
from evo.report.data.axes import Axis, coordinates
from evo.report.data.quantities import of_each_run
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, shortened, titled
from evo.report.sections.section import preview

FAILURES_SHOWN = 20
#: Those that the page shows for a point. It tells a start at one half as a fate of its own.
CAVEATS = {x: text for x, text in CAVEAT_TEXTS.items() if x != Caveat.ABOVE_FROM_START}
_NOT_SETTINGS = ("grid", "cases", "sample", "digest")


def _values(axis: Axis) -> str:
    distinct = axis.distinct
    if len(distinct) <= 8:
        return shortened(", ".join(axis.text(position) for position in distinct), 400)
    if not axis.numeric:
        return shortened(", ".join(axis.text(position) for position in distinct[:6]), 400) + ", …"
    ends = f"{axis.text(distinct[0])} to {axis.text(distinct[-1])}"
    return ends + (", log scale" if axis.scale == "log" else "")


def swept(results: SweepResults) -> list[dict[str, Any]]:
    rows = []
    for axis in results.axes:
        values = "" if axis.is_sampled else _values(axis)
        rows.append(
            {"name": axis.title, "key": axis.key, "count": f"{axis.size:,}", "text": values}
        )
        choices = results.asked.description.get("grid", {}).get(axis.key)
        if isinstance(choices, dict) and not axis.numeric and len(choices) == axis.size <= 8:
            rows[-1]["text"] = ""
            for label in axis.values:
                text = _line(choices.get(label), "", set())
                rows.append({"name": label, "text": text})
        for column in axis.columns:
            rows.append({"name": column.title, "key": column.key, "text": _values(column)})
    return rows


def _flow(node: Any, path: str, skipped: set[str]) -> str:
    """A setting on one line, without its swept keys."""
    if isinstance(node, dict):
        keys = sorted(node, key=lambda key: key != "kind")
        kept = {key: node[key] for key in keys if f"{path}.{key}" not in skipped}
        texts = {key: _flow(value, f"{path}.{key}", skipped) for key, value in kept.items()}
        pairs = (f"{key}: {text}" for key, text in texts.items() if text not in ("null", "{}"))
        return "{" + ", ".join(pairs) + "}"
    if isinstance(node, list):
        items = (_flow(value, f"{path}.{n}", skipped) for n, value in enumerate(node))
        return f"[{', '.join(items)}]"
    if node is None or isinstance(node, bool):
        return "null" if node is None else str(node).lower()
    is_round = isinstance(node, int) and node % 10**6 == 0
    return number(node, 12) if isinstance(node, float) or is_round else str(node)


def _line(node: Any, path: str, skipped: set[str]) -> str:
    text = _flow(node, path, skipped)
    return shortened(text[1:-1] if isinstance(node, dict) else text, 300)


def fixed(results: SweepResults) -> list[dict[str, str]]:
    """The settings that all points share, with defaults filled in."""
    skipped, rows = set(results.asked.swept), []
    for name, value in results.asked.description.items():
        if name in _NOT_SETTINGS or name in skipped:
            continue
        text = _line(value, name, skipped)
        if text not in ("", "null", "[]"):
            label = results.asked.labels.get(name) or name_of_section(name)
            rows.append({"name": label, "key": name, "text": text})
    return rows


def single_point(results: SweepResults) -> list[dict[str, str]]:
    """Every summary that a sweep of one point has, and then its caveats."""
    if not results.size == results.solved == 1:
        return []
    rows = []
    for name in (*results.summaries, *results.allele_columns):
        quantity = of_each_run(results, name)
        if not np.isnan(value := quantity.values[0]):
            text = quantity.classes[int(value)] if quantity.classes else number(value, 6)
            rows.append({"name": quantity.title, "key": name, "text": text})
    caveats = (text for caveat, text in CAVEATS.items() if results.has_caveat(caveat)[0])
    return rows + [{"name": "caveat", "text": text} for text in caveats]


def headings(results: SweepResults, columns: list[str]) -> list[dict[str, str]]:
    """A table's columns in the reader's words, each with its name in the file."""
    keys = {each.name: each.title for axis in results.axes for each in (axis, *axis.columns)}

    def name(column: str) -> str:
        if column in keys:
            return keys[column]
        return titled(*results.called(column)) if column in results else column.replace("_", " ")

    return [{"name": name(column), "key": column} for column in columns]


def failures(results: SweepResults) -> dict[str, Any] | None:
    """The first failed points, with their parameters and reasons."""
    rows = np.flatnonzero(results.failed)
    if not rows.size:
        return None
    first = rows[:FAILURES_SHOWN]
    codes = results["failure"][first].tolist()
    reasons = np.array([FAILURE_REASONS.get(Failure(code), "unknown") for code in codes], object)
    table = preview(coordinates(results.axes, first) | {"reason": reasons}, FAILURES_SHOWN)
    title = f"{count(len(rows))} of {results.size:,} failed"
    return table | {"length": len(rows), "file": "failed.csv", "title": title}
