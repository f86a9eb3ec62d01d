"""How things stand on each side of a threshold."""

from typing import NamedTuple

import numpy as np

from evo.report.data.results import SweepResults
from evo.report.data.words import number


class Sides(NamedTuple):
    subject: str
    before: str  # what the subject does from the start of the search up to the threshold
    after: str  # and just beyond it


def sides_of(results: SweepResults) -> Sides | None:
    """None, unless all points with a threshold start on the same side."""
    asked = results.asked
    of, level = asked.setting("threshold.of"), asked.setting("threshold.level")
    if of == "stability":
        return Sides("the steady state", "is stable", "is no longer stable")
    when = "" if asked.setting("time.horizon") else f" by {asked.end}"
    if of == "takeover":
        above = results["takeover_time"] >= 0
        subject, words = "the target", (f"does not take over{when}", f"takes over{when}")
    elif of == "outcome":
        above = results["final_target_frequency"] > 0.5 + results.error
        subject, words = "the target", ("ends at one half or less", "ends above one half")
    else:
        above = ~(results[of] <= level)
        subject = f"the {results.called(of)[0]}"
        words = f"is below {number(level, 6)}", f"is above {number(level, 6)}"
    starts = np.unique(above[np.isfinite(results["threshold"])])
    if len(starts) != 1:
        return None
    return Sides(subject, words[int(starts[0])], words[1 - int(starts[0])])


def sides_in_words(results: SweepResults) -> str:
    if (sides := sides_of(results)) is None:
        return "Which way the answer changes there differs between the points."
    search = results.asked.description["threshold"]
    near, far = ("Below", "above") if search["from"] < search["to"] else ("Above", "below")
    subject, before, after = sides
    return f"{near} the threshold {subject} {before}. Just {far} the threshold it {after}."
