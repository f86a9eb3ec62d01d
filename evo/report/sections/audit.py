"""The rule `audit`: how far a sample of the points moved when they were solved again."""

import numpy as np

from evo.analysis.questions.audit import ACCURACY, FURTHER, VARIABLES
from evo.analysis.warnings import faults
from evo.report import figures
from evo.report.data.axes import coordinates
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, the
from evo.report.sections.section import Section
from evo.store.datasets.collect import flags_in_words

EXTRAS = ["largest"]


def summarise(results: SweepResults, section: Section) -> None:
    values = results.read("audit.nc")
    beyond = np.any(list(faults(values).values()), axis=0)
    verdict = np.select([values["failure"] > 0, beyond], ["failed", "differs"], "agrees")
    table = coordinates(results.axes, values["point"]) | {"verdict": verdict.astype(object)}
    table |= {f"{name}_difference": values[name] for name in ACCURACY}
    for name, variable in VARIABLES.items():
        if name.startswith(("stability", "fate")):
            table[name] = flags_in_words(variable, values[name])
    if "never_tested_to" in values:
        table["never_tested_to"] = values["never_tested_to"]
    section.points(table)
    known = {name: values[name] for name in ACCURACY if np.isfinite(values[name]).any()}
    if not known:
        section.findings.append("The audit could not solve any of its points twice.")
        section.notice(section.findings[0])
        return
    largest = [
        f"{name.replace('_', ' ')} by {number(np.nanmax(x), 2)}"
        + ("" if name == "frequency" else " of itself")
        for name, x in known.items()
        if np.nanmax(x)
    ]
    section.findings.append(
        f"As a check, evo solved {count(len(verdict))} again, a hundred times more finely and from "
        "a start moved by a hair. "
        + (f"That moved {the(largest)} at most." if largest else "That moved no result.")
    )
    if tested := int(np.isfinite(values.get("never_tested_to", [])).sum()):
        section.findings.append(
            f"It also ran on {count(tested)} at which the target never takes over, "
            f"for up to {FURTHER} times as long."
        )
    if beyond.any():
        section.headlines.append(
            f"At {int(beyond.sum()):,} of the {count(len(verdict), 'audited point')} the result is "
            "less accurate than evo states; see the warnings."
        )
    else:
        section.findings.append("All are within the stated accuracy, and no class changed.")
    rows = np.lexsort((-np.nan_to_num(values["frequency"]), ~beyond))[:20]
    first_rows = {name: column[rows] for name, column in table.items()}
    section.table("largest", "The largest differences" if beyond.any() else None, first_rows)
    section.figure("", figures.differences(known, ACCURACY) if largest else None)
