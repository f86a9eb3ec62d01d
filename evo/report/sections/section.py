"""What one aggregation rule makes of one sweep: its files, and its part of the report."""

import json
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from evo.report.data.axes import Array, coordinates
from evo.report.data.options import labels_of
from evo.report.data.results import SweepResults
from evo.report.data.words import number
from evo.report.figures.drawing import Drawing
from evo.report.figures.notice import save_notice
from evo.store.datasets.csv_files import write_csv, write_parts
from evo.store.files import atomic

PREVIEW_ROWS = 12
#: These are about a threshold's whole search. All others are about the runs at its start.
_OF_THE_SEARCH = ("thresholds", "audit", "sensitivity")


def preview(columns: Mapping[str, Array], limit: int = PREVIEW_ROWS) -> dict[str, Any]:
    """A table's first rows as text, for the page."""

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return "" if np.isnan(value) else number(value, 5)

    cells = [[cell(value) for value in column[:limit].tolist()] for column in columns.values()]
    return {
        "header": list(columns),
        "rows": list(zip(*cells, strict=True)),
        "length": len(next(iter(columns.values()))),
    }


def contents_path(kind: str, folder: Path) -> Path:
    return folder / "figures" / f"{kind}.json"


def _files(kind: str, contents: Mapping[str, Any]) -> set[str]:
    """The further files that a section lists, relative to its sweep's folder."""
    figures = [figure["name"] for figure in contents["figures"] if figure["name"] != kind]
    return {table["file"] for table in contents["tables"]} | {
        f"figures/{name}.{ending}" for name in figures for ending in ("png", "pdf")
    }


def load_contents(kind: str, folder: Path, check_age: bool = True) -> dict[str, Any] | None:
    """A finished section's findings, figures and tables; None if any part is missing or stale."""
    path = contents_path(kind, folder)
    try:
        contents: dict[str, Any] = json.loads(path.read_bytes())
        stale = check_age and path.stat().st_mtime < (folder / "summary.nc").stat().st_mtime
        stale |= "scope" not in contents  # written by an earlier release
        files = _files(kind, contents) | {f"figures/{kind}.png"}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return contents if not stale and all((folder / file).exists() for file in files) else None


def files_of(kind: str, folder: Path) -> list[Path]:
    """All that a section has just written."""
    main = {f"{kind}.csv", *(f"figures/{kind}.{ending}" for ending in ("png", "pdf", "json"))}
    listed = _files(kind, json.loads(contents_path(kind, folder).read_bytes()))
    return [folder / file for file in main | listed]


class Section:
    """Writes a rule's files as they come, and lists them in `figures/<kind>.json` at the end."""

    def __init__(self, kind: str, results: SweepResults, options: Mapping[str, Any]) -> None:
        folder = results.folder
        self.kind, self.folder, self.options = kind, folder, options
        self.applies = True  # or else the page leaves it out
        self.scope = "" if kind in _OF_THE_SEARCH else results.asked.start_of_search
        self.opens_on: str | None = None  # the result that the explorer shows first
        self.headlines: list[str] = []
        self.unscoped: list[str] = []  # those of the headlines that are about a search
        self.findings: list[str] = []
        self.figures: list[dict[str, Any]] = []
        self.tables: list[dict[str, Any]] = []
        (folder / "figures").mkdir(exist_ok=True)
        # Without the list, a job killed halfway is never taken for a finished one.
        contents_path(kind, folder).unlink(missing_ok=True)

    def _name(self, part: str) -> str:
        return f"{self.kind}_{part}" if part else self.kind

    def scoped(self, text: str) -> str:
        """In a sweep with a threshold, all that is not about that must say where its runs are."""
        return f"With {self.scope}, where the search starts: {text}" if self.scope else text

    def points(self, columns: Mapping[str, Array]) -> None:
        """The rule's main table."""
        write_csv(self.folder / f"{self.kind}.csv", columns)

    def each_point(
        self, results: SweepResults, columns_of: Callable[[SweepResults], Mapping[str, Array]]
    ) -> None:
        """The same, with one row a point. `columns_of` is given some of the points at a time."""
        parts = (
            {**coordinates(x.axes, np.r_[x.span]), "status": x.status, **columns_of(x)}
            for x in results.parts()
        )
        write_parts(self.folder / f"{self.kind}.csv", parts)

    def table(self, part: str, title: str | None, columns: Mapping[str, Array]) -> None:
        """A further table. Without a title, the page leaves it out."""
        file = f"{self._name(part)}.csv"
        write_csv(self.folder / file, columns)
        self.tables.append({"file": file, "title": title, **preview(columns)})

    def figure(self, part: str, drawing: Drawing | None, shows: str | None = None) -> None:
        """Save a figure. The part "" is the rule's main one. A constant has none.

        Of the figures that `shows` the same result over the axes, the page has one.
        """
        if drawing is None:
            if not part:
                self.notice(" ".join([*self.headlines, *self.findings][:1]))
            return
        from evo.report.figures.canvas import save, stamp

        if self.scope and shows != "threshold":
            stamp(drawing.figure, f"With {self.scope}")
        save(drawing.figure, self.folder / "figures" / self._name(part))
        caption = drawing.caption if shows == "threshold" else self.scoped(drawing.caption)
        found = {"name": self._name(part), "part": part, "caption": caption, "shows": shows}
        self.figures.append(found)

    def does_not_apply(self, why: str) -> None:
        self.applies = False
        self.findings.append(why)
        self.notice(why)

    def notice(self, text: str) -> None:
        """Words in place of the main figure, where there is nothing to plot."""
        save_notice(text, self.folder / "figures" / self.kind)

    def finish(self, extras: Sequence[str]) -> None:
        """Write the list of files, and remove those of the `extras` that were not made this time.

        Stale ones are removed by name, so that a user's own wait_times_final.csv is left alone.
        """
        contents = {
            "applies": self.applies,
            "scope": self.scope,
            "opens_on": self.opens_on,
            "headlines": [x if x in self.unscoped else self.scoped(x) for x in self.headlines],
            "findings": [*map(self.scoped, self.findings)],
            "figures": self.figures,
            "tables": self.tables,
        }
        current = _files(self.kind, contents)
        for part in extras:
            name = self._name(part)
            for file in {f"{name}.csv", f"figures/{name}.png", f"figures/{name}.pdf"} - current:
                (self.folder / file).unlink(missing_ok=True)
        with atomic(contents_path(self.kind, self.folder)) as temporary:
            temporary.write_text(json.dumps(contents), encoding="utf-8")


def aggregate(kind: str, folder: Path, options: Mapping[str, Any]) -> None:
    """Write `<kind>.csv`, `figures/<kind>.png` and `.pdf`, and whatever `<kind>_*` files apply."""
    module = import_module(f"evo.report.sections.{kind}")
    with SweepResults(folder, labels_of(options)) as results:
        section = Section(kind, results, options)
        module.summarise(results, section)
    section.finish(getattr(module, "EXTRAS", ()))
