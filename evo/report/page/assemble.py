"""report.html: one file that works offline, assembled from what the aggregation rules left."""

import json
import re
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import jinja2

from evo.analysis.variables import FILES
from evo.report.data.courses import pictures_of
from evo.report.data.ensemble import ensemble_of
from evo.report.data.options import labels_of
from evo.report.data.paper_sweeps import PAPER_FIGURES, shortfall_of_results
from evo.report.data.results import SweepResults
from evo.report.data.words import count, shortened
from evo.report.page import sweep_tables
from evo.report.page.explorer import explorer_data
from evo.report.page.images import embed
from evo.report.page.opening import fixed_numbers, opening
from evo.report.page.terms import terms_in
from evo.report.sections.section import aggregate, load_contents
from evo.report.sections.target import target_in_words
from evo.sections import SECTIONS
from evo.store.files import atomic
from evo.store.provenance import joined_versions

MOST_BYTES = 14_500_000
MOST_STUDY_CHARACTERS = 200_000
FEW_POINTS = 8  # of so small a sweep, the page folds away all but the answer and the explorer
DATA_FILES = ("summary.csv", "alleles.csv", *(f"{name}.nc" for name in FILES))
TEMPLATES = Path(__file__).with_name("templates")
SCRIPTS = ("numbers", "state", "traces", "overview", "course", "exports", "explorer")
_ABOUT_THE_TARGET = "target|wait time|takeover|fixation"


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


def _without_repeats(answer: dict[str, Any], sections: list[dict[str, Any]]) -> None:
    """No figure or paragraph stands twice. The answer takes a section's figure of its result."""
    for section in sections:
        for figure in [figure for figure in section["figures"] if figure["shows"]]:
            same = [n for n, x in enumerate(answer["figures"]) if x["shows"] == figure["shows"]]
            if same and not figure["part"] and section["kind"] != "wait_times":
                answer["figures"][same[0]] = figure
            if same:
                section["figures"].remove(figure)
        shown = [figure["caption"] for figure in answer["figures"]]
        section["figures"] = [x for x in section["figures"] if x["caption"] not in shown]
        section["headlines"] = [x for x in section["headlines"] if x not in answer["headlines"]]
        if section["scope"]:  # they are not about the search, which is the sweep's question
            section["findings"][:0], section["headlines"] = section["headlines"], []


def _sweep(folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    with SweepResults(folder) as results:
        kinds = results.sections
    answer, *others = [_section(kind, folder, options) for kind in kinds]
    _without_repeats(answer, others)
    told = [line for section in others for line in section["headlines"]]
    sections = [section for section in others if section["applies"]]
    figures = [figure for section in (answer, *sections) for figure in section["figures"]]
    for section in sections:
        section["figures"] = [f for f in section["figures"] if f["part"] != "trajectories"]
    sections = [section for section in sections if section["findings"] or section["figures"]]
    files = [x for x in DATA_FILES if (folder / x).exists()]
    files += [x["file"] for x in others if x["applies"] and x not in sections]
    with SweepResults(folder, labels_of(options)) as results:
        failures = sweep_tables.failures(results)
        for table in filter(None, [failures, *(x for each in sections for x in each["tables"])]):
            table["header"] = sweep_tables.headings(results, table["header"])
        ensemble = ensemble_of(results)
        points = len(ensemble.rows) if ensemble else results.size
        target = target_in_words(results)
        said = " ".join(answer["headlines"])
        leads = re.search(_ABOUT_THE_TARGET, said)
        if "wait time" in said:
            target += f" The wait ends when the target reaches {results.asked.onset}."
        elif re.search("takeover time|takes? over", said):
            target += " The target takes over when it reaches a frequency of one half."
        return {
            "name": folder.name,
            "folder": folder,
            "points": points,
            "noun": "run" if ensemble else "point",
            "failed": results.size - results.solved,
            "opening": " ".join([opening(results), *[target] * bool(leads)]),
            "numbers": fixed_numbers(results.asked),
            "swept": sweep_tables.swept(results),
            "fixed": sweep_tables.fixed(results),
            "point": sweep_tables.single_point(results),
            "answer": answer,
            "headlines": [target] * (not leads) + told,
            "is_small": points <= FEW_POINTS,
            "has_courses": results.has("series.nc", "time"),
            "lacks_alleles": not any(x.picture == "alleles" for x in pictures_of(results)),
            "files": files,
            "sections": sections,
            "figures": figures,
            "trajectories": [figure for figure in figures if figure["part"] == "trajectories"],
            "warnings": results.attribute("warnings", []),
            "failures": failures,
            "provenance": {
                **results.attribute("versions", {}),
                "engine fingerprint": results.text("engine_fingerprint"),
            },
            "convention": results.text("viability_convention"),
        }


def _prose(sweep: dict[str, Any]) -> list[str]:
    """All that the page says of a sweep, outside its tables and its explorer."""
    findings = [line for section in sweep["sections"] for line in section["findings"]]
    captions = [figure["caption"] for figure in sweep["figures"]]
    names = [row["name"] for row in sweep["point"]]
    told = [sweep["opening"], *sweep["answer"]["headlines"], *sweep["headlines"]]
    return [*told, *findings, *captions, *names, *sweep["warnings"]]


def _question(study_text: str) -> str:
    """The first paragraph of the study's opening comment, if it asks something."""
    lines = takewhile(
        lambda line: line.strip("# ") and line.startswith("#"), study_text.splitlines()
    )
    text = " ".join(
        line.lstrip("#").strip() for line in lines if "yaml-language-server" not in line
    )
    return shortened(text, 600) if "?" in text else ""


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


def _can_be_explored(sweep: dict[str, Any]) -> bool:
    return bool(sweep["points"] > 1 or sweep["has_courses"])


def _add_explorers(
    sweeps: list[dict[str, Any]], labels: dict[str, str], budget: int, with_courses: bool
) -> None:
    """Share the bytes equally. Small sweeps go first, and leave what they do not need."""
    waiting = sorted(filter(_can_be_explored, sweeps), key=lambda sweep: sweep["points"])
    for n, sweep in enumerate(waiting):
        with SweepResults(sweep["folder"], labels) as results:
            share = budget // (len(waiting) - n)
            data = explorer_data(results, share, sweep["answer"]["opens_on"], with_courses)
        if data is not None:
            # Escaped, so that no label can close the script element that holds it.
            text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
            sweep["explorer"] = text
            budget -= len(text) + 1500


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
    prose = " ".join(line for sweep in sweeps for line in _prose(sweep))
    context = {
        "title": options.get("title") or (names[0] if len(names) == 1 else "Study report"),
        "sweeps": sweeps,
        "paper": paper,
        "question": _question(study_text),
        "terms": terms_in(prose),
        "study": study_text[:MOST_STUDY_CHARACTERS],
        "study_is_cut": len(study_text) > MOST_STUDY_CHARACTERS,
        "versions": joined_versions(sweep["provenance"] for sweep in sweeps),
        "convention": sweeps[0]["convention"] if "viabilit" in prose else "",
        "style": (TEMPLATES / "report.css").read_text("utf-8"),
        "script": "".join((TEMPLATES / f"{name}.js").read_text("utf-8") for name in SCRIPTS),
        "brief": False,
        "images": {},
    }
    template = environment.get_template("report.html.j2")
    plotly = _plotly() if any(map(_can_be_explored, sweeps)) else ""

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
        _add_explorers(sweeps, labels_of(options), budget, with_courses=wanted < left * 3 // 4)
    context["images"] = embed(paths, room())
    with atomic(folder / "report.html") as temporary:
        temporary.write_text(template.render(context, plotly=plotly), encoding="utf-8")
