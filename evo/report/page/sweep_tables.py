"""What a sweep asked, and what went wrong with it, as small tables for the page."""

from typing import Any

import numpy as np

from evo.analysis.variables import FAILURE_REASONS
from evo.engine.records import Failure
from evo.report.data.axes import Axis, coordinates
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, shortened
from evo.report.sections.section import preview

FAILURES_SHOWN = 20
_NOT_SETTINGS = ("grid", "cases", "sample", "digest")


def _values(axis: Axis) -> str:
    _, first = np.unique(axis.values, return_index=True)
    distinct = first if axis.numeric else np.sort(first)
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
        rows.append({"key": axis.label, "count": f"{axis.size:,}", "text": values})
        choices = results.description.get("grid", {}).get(axis.label)
        if isinstance(choices, dict) and not axis.numeric and len(choices) == axis.size <= 8:
            rows[-1]["text"] = ""
            for label in axis.values:
                text = _line(choices.get(label), "", set())
                rows.append({"key": label, "count": "", "text": text})
        for column in axis.columns:
            rows.append({"key": column.label, "count": "", "text": _values(column)})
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


def fixed(results: SweepResults) -> list[tuple[str, str]]:
    """The settings that all points share, with defaults filled in."""
    skipped = {each.label for axis in results.axes for each in (axis, *axis.columns)}
    rows = []
    for name, value in results.description.items():
        if name in _NOT_SETTINGS or name in skipped:
            continue
        text = _line(value, name, skipped)
        if text not in ("", "null", "[]"):
            rows.append((name, text))
    return rows


def single_point(results: SweepResults) -> list[tuple[str, str, str]]:
    """Every summary that a sweep of one point has: its name, its meaning and its value."""
    if not results.size == results.solved == 1:
        return []
    rows = []
    for name in results.summaries:
        value = results[name][0]
        if classes := results.classes(name):
            rows.append((name, results.long_name(name), classes[value]))
        elif not np.isnan(value):
            rows.append((name, results.long_name(name), number(value, 6)))
    return rows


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
