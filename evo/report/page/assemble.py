"""report.html: one file that works offline, assembled from what the aggregation rules left."""

import json
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import jinja2

from evo.analysis.variables import FILES
from evo.report.data.paper_sweeps import PAPER_FIGURES, shortfall_of_results
from evo.report.data.results import SweepResults
from evo.report.data.words import count
from evo.report.page import sweep_tables
from evo.report.page.explorer import explorer_data
from evo.report.page.images import embed
from evo.report.sections.section import aggregate, load_contents
from evo.sections import SECTIONS
from evo.store.files import atomic
from evo.store.provenance import joined_versions

MOST_BYTES = 14_500_000
MOST_STUDY_CHARACTERS = 200_000
FEW_POINTS = 8  # of so small a sweep, the page folds away all but the answer and the explorer
DATA_FILES = ("summary.csv", "alleles.csv", *(f"{name}.nc" for name in FILES))
TEMPLATES = Path(__file__).with_name("templates")


def _plotly() -> str:
    """plotly.js, from its Python package, which need not be imported for that."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the report needs the package plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _section(kind: str, folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    contents = load_contents(kind, folder)
    if contents is None:  # one of its files was deleted, and Snakemake knows only the main ones
        aggregate(kind, folder, options)
        contents = load_contents(kind, folder, check_age=False) or {}
    for figure in contents["figures"]:
        figure["path"] = folder / "figures" / f"{figure['name']}.png"
        figure["file"] = f"{folder.name}/figures/{figure['name']}"
    return contents | {"kind": kind, "title": SECTIONS[kind].title, "file": f"{kind}.csv"}


def _sweep(folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    with SweepResults(folder) as results:
        kinds = results.sections
    answer, *others = [_section(kind, folder, options) for kind in kinds]
    told = [line for section in others for line in section["headlines"]]
    sections = [section for section in others if section["applies"]]
    for section in sections:  # no figure is shown twice, and a section's own comes first
        main = [figure for figure in section["figures"] if not figure["part"]]
        if main and section["variable"] and section["variable"] == answer["variable"]:
            answer["figures"][:1] = main
        shown = [figure["caption"] for figure in answer["figures"]]
        section["figures"] = [x for x in section["figures"] if x["caption"] not in shown]
    figures = [figure for section in (answer, *sections) for figure in section["figures"]]
    for section in sections:
        section["figures"] = [f for f in section["figures"] if f["part"] != "trajectories"]
    sections = [section for section in sections if section["findings"] or section["figures"]]
    tables = [x["file"] for x in others if x["applies"] and x not in sections]
    with SweepResults(folder) as results:
        return {
            "name": folder.name,
            "folder": folder,
            "size": results.size,
            "failed": results.size - results.solved,
            "swept": sweep_tables.swept(results),
            "fixed": sweep_tables.fixed(results),
            "point": sweep_tables.single_point(results),
            "answer": answer,
            "headlines": told,
            "is_small": results.size <= FEW_POINTS,
            "files": [x for x in DATA_FILES if (folder / x).exists()] + tables,
            "sections": sections,
            "figures": figures,
            "trajectories": [figure for figure in figures if figure["part"] == "trajectories"],
            "warnings": results.attribute("warnings", []),
            "failures": sweep_tables.failures(results),
            "provenance": {
                **results.attribute("versions", {}),
                "engine fingerprint": results.text("engine_fingerprint"),
            },
            "convention": results.text("viability_convention"),
        }


def _paper(folder: Path, names: list[str], wanted: bool) -> dict[str, Any] | None:
    """Draw the paper's figures if they are wanted, and leave none of an earlier study behind."""
    problem = shortfall_of_results(folder, names) if wanted else None
    if problem or not wanted:
        for name, ending in product(PAPER_FIGURES, ("png", "pdf")):
            (folder / "figures" / f"{name}.{ending}").unlink(missing_ok=True)
    if not wanted:
        return None
    if problem:
        print(f"evo: warning: {problem}", file=sys.stderr)
        return {"problem": problem, "figures": []}
    from evo.report.figures.paper import draw_paper

    figures = [
        {"path": folder / "figures" / f"{name}.png", "file": f"figures/{name}", "caption": caption}
        for name, caption in draw_paper(folder).items()
    ]
    return {"problem": None, "figures": figures}


def _add_explorers(sweeps: list[dict[str, Any]], budget: int, with_courses: bool) -> None:
    """Share the bytes equally. Small sweeps go first, and leave what they do not need."""
    waiting = sorted((s for s in sweeps if s["size"] > 1), key=lambda sweep: sweep["size"])
    for n, sweep in enumerate(waiting):
        with SweepResults(sweep["folder"]) as results:
            share = budget // (len(waiting) - n)
            data = explorer_data(results, share, sweep["answer"]["variable"], with_courses)
        if data is not None:
            # Escaped, so that no label can close the script element that holds it.
            text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
            sweep["explorer"] = {"json": text, "note": data["note"]}
            budget -= len(text) + 700


def write_page(folder: Path, names: list[str], study_text: str, options: Mapping[str, Any]) -> None:
    sweeps = [_sweep(folder / name, options) for name in names]
    paper = _paper(folder, names, options.get("figures") == "paper")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = count
    context = {
        "title": options.get("title") or (names[0] if len(names) == 1 else "Study report"),
        "sweeps": sweeps,
        "paper": paper,
        "points": sum(sweep["size"] for sweep in sweeps),
        "failed": sum(sweep["failed"] for sweep in sweeps),
        "study": study_text[:MOST_STUDY_CHARACTERS],
        "study_is_cut": len(study_text) > MOST_STUDY_CHARACTERS,
        "versions": joined_versions(sweep["provenance"] for sweep in sweeps),
        "convention": sweeps[0]["convention"] if sweeps else "",
        "style": (TEMPLATES / "report.css").read_text("utf-8"),
        "script": (TEMPLATES / "explorer.js").read_text("utf-8"),
        "brief": False,
        "images": {},
    }
    template = environment.get_template("report.html.j2")
    plotly = _plotly() if any(sweep["size"] > 1 for sweep in sweeps) else ""

    def room() -> int:
        return MOST_BYTES - len(plotly.encode()) - len(template.render(context).encode())

    if (left := room()) < MOST_BYTES // 4:  # hundreds of sweeps: keep only their findings
        context["brief"], plotly = True, ""
    paths = [figure["path"] for figure in (paper["figures"] if paper else [])]
    if not context["brief"]:
        figures = [figure for sweep in sweeps for figure in sweep["figures"]]
        paths += [figure["path"] for figure in sorted(figures, key=lambda f: f["part"] != "")]
        wanted = sum(path.stat().st_size for path in paths) * 4 // 3
        budget = min(max(left // 4, left - wanted), left * 2 // 3)
        _add_explorers(sweeps, budget, with_courses=wanted < left * 3 // 4)
    context["images"] = embed(paths, room())
    with atomic(folder / "report.html") as temporary:
        temporary.write_text(template.render(context, plotly=plotly), encoding="utf-8")
