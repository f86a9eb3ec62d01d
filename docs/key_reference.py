"""The JSON Schema and the reference of keys, from the schema's classes.

`python -m docs.key_reference docs` writes both again.
"""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic.json_schema import models_json_schema

from evo import limits
from evo.config.points.specs import OPTIONAL
from evo.config.schema import model, starts, study
from evo.config.schema.fields import Number, Section, Word
from evo.config.schema.paths import forms_of
from evo.config.sweeps.axis import label_of

BEGIN, END = "<!-- generated: python -m docs.key_reference docs -->", "<!-- end generated -->"

_HEADINGS: dict[type[Section], str] = {
    study.StudyKeys: "The study",
    study.Report: "report",
    study.SweepKeys: "A sweep",
    study.Time: "time",
    **{each: f"viability: {each.model_fields['kind'].default}" for each in model.LANDSCAPES},
    model.Mutation: "mutation: uniform, stepwise, haplotype",
    model.MutationMatrix: "mutation: matrix",
    model.Recombination: "recombination",
    model.Segment: "recombination.segments",
    model.Reproduction: "reproduction",
    model.ConversionRule: "conversion",
    starts.AlleleFrequency: "initial: allele frequency",
    starts.BySex: "initial: by sex",
    starts.HardyWeinberg: "initial: Hardy-Weinberg",
    starts.WeightsFile: "initial: file",
    model.Population: "population",
    model.Deme: "demes",
    model.Dispersal: "dispersal: island, line, pool",
    model.DispersalMatrix: "dispersal: matrix",
    model.Migration: "migration",
    model.Pulse: "migration.pulses",
    model.Change: "schedule",
    model.Sine: "forcing",
    model.Drift: "drift",
    model.Analysis: "analysis",
    model.TargetAllele: "analysis.target: an allele",
    model.Solver: "solver",
    study.Range: "A range in grid",
    study.Threshold: "threshold",
    study.Sample: "sample",
    study.Interval: "sample.ranges",
}
_PLAIN = {str: "text", bool: "true or false"}
_LIMITS = {
    "Points in a study": f"{limits.MAX_POINTS:,}",
    "Haplotypes": f"{limits.MAX_HAPLOTYPES:,}",
    "Haplotypes of a haploid": f"{limits.MAX_HAPLOID_HAPLOTYPES:,}",
    "Haplotypes of a haploid with sexes, conversion or a formula in its births": (
        f"{limits.MAX_HAPLOTYPES:,}"
    ),
    "[Loci that are alike](organisms.md#many-loci-that-are-alike), in a diploid; a haploid": (
        f"{limits.MAX_ALIKE_LOCI[2]:,}; {limits.MAX_ALIKE_LOCI[1]:,}"
    ),
    "Their classes x gametes, each in all demes, in continuous time": f"{limits.MAX_COUPLINGS:,}",
    "Demes": f"{limits.MAX_DEMES:,}",
    "Genotypes x demes": f"{limits.MAX_STATE:,}",
    "[Terms in the equation](organisms.md#limits)": f"{limits.MAX_TERMS:,}",
    "A formula": f"{limits.MAX_FORMULA_LENGTH:,} characters, {limits.MAX_FORMULA_DEPTH} levels",
    "Output times": f"{limits.MAX_TIMES:,}",
    "Output times x genotypes, at one point": f"{limits.MAX_STATE_VALUES:,}",
    "Individuals in the Moran process": f"{limits.MAX_MORAN_SIZE:,}",
    "Axes in a grid": f"{limits.MAX_AXES}",
    "Combinations of swept choices that are not plain numbers": f"{limits.MAX_STRUCTURES:,}",
    "Schedule entries; pulses": f"{limits.MAX_EVENTS:,} each",
    "A study file": f"{limits.MAX_STUDY_BYTES >> 20} MB",
    "Values in a study file, with aliases expanded": f"{limits.MAX_STUDY_VALUES:,}",
    "A table file": f"{limits.MAX_TABLE_BYTES >> 20} MB",
    "Cells in a workbook": f"{limits.MAX_WORKBOOK_CELLS:,}",
}


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


def json_schema() -> dict[str, Any]:
    """For editors. It accepts every valid study; only evo checks the keys against each other."""
    sections: list[Any] = [study.StudyKeys, study.SweepKeys, study.Range]
    text = json.dumps(models_json_schema([(s, "validation") for s in sections])[1]["$defs"])
    # `kind` may be left out, so more than one alternative can fit.
    definitions = json.loads(text.replace('"oneOf"', '"anyOf"'))
    for name, definition in definitions.items():
        for key in definition["properties"].values():
            key.pop("title", None)
            key.pop("naming", None)
        if name not in ("StudyKeys", "Range", "Interval", "Sample", "Threshold"):
            definition.pop("required", None)  # an axis, or `defaults`, may supply any key
    sweep, top = definitions["SweepKeys"]["properties"], definitions.pop("StudyKeys")
    for name, key in sweep.items():
        notes = {note: key.pop(note) for note in ("description", "default") if note in key}
        off = [None, False, "off", "none"] if name in OPTIONAL else [None]
        empty = name not in ("alleles", "dynamics", "cases")
        sweep[name] = notes | ({"anyOf": [key, {"enum": off}]} if empty else key)
    labelled = {"type": "object", "propertyNames": {"not": {"enum": ["from", "to", "num"]}}}
    axis = [{"type": "array", "minItems": 1}, _ref("Range"), labelled]
    sweep["grid"]["anyOf"][0]["additionalProperties"] = {"anyOf": axis}
    any_sweep = {"anyOf": [_ref("SweepKeys"), {"type": "null"}]}
    top["properties"]["defaults"] |= any_sweep
    top["properties"]["sweeps"] |= {"additionalProperties": any_sweep, "minProperties": 1}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return head | top | {"title": "An evo study", "$defs": definitions}


def _link(section: type[Section]) -> str:
    heading = _HEADINGS[section]
    anchor = "".join(c for c in heading.lower() if c.isalnum() or c in " _-").replace(" ", "-")
    return f"[{heading.rpartition(': ')[2]}](#{anchor})"


def _kind(form: Any) -> str:
    if isinstance(form, Number):
        return form.meaning + ("; or a formula" if form.formula else "")
    if isinstance(form, Word):
        return ", ".join(f"`{word}`" for word in form.words)
    if form in _HEADINGS:
        return _link(form)
    if form in _PLAIN:
        return _PLAIN[form]
    inner = [_link(item) for item in forms_of(form.__args__[-1]) if item in _HEADINGS]
    return " of ".join(["a list" if form.__origin__ is list else "a mapping", *inner])


def _table(section: type[Section]) -> list[str]:
    lines = [f"### {_HEADINGS[section]}", "", section.__doc__ or "", ""]
    lines += ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for name, field in zip(section.names(), section.model_fields.values(), strict=True):
        forms = [form for form in forms_of(field.rebuild_annotation()) if form is not type(None)]
        default = "required" if field.is_required() else f"`{label_of(field.default)}`"
        default = "" if field.default in (None, [], {}) else default
        kinds = "; ".join(map(_kind, forms))
        lines.append(f"| `{name}` | {kinds} | {default} | {field.description or ''} |")
    return [*lines, ""]


def with_reference(page: str) -> str:
    """The page, with what lies between its two markers written again."""
    lines = ["## Keys", "", *(line for section in _HEADINGS for line in _table(section))]
    lines += ["## Limits", "", "Input beyond these is refused at once.", ""]
    lines += ["| What | At most |", "|---|---|", *(f"| {k} | {v} |" for k, v in _LIMITS.items())]
    return "\n".join([page.partition(BEGIN)[0] + BEGIN, "", *lines, "", END + page.split(END)[1]])


def main(docs: Path) -> None:
    (docs / "study.schema.json").write_text(json.dumps(json_schema(), indent=1) + "\n", "utf-8")
    page = docs / "config.md"
    page.write_text(with_reference(page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
