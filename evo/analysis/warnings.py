"""The warnings that a sweep's solved points call for: their caveats, and the audit's findings."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from evo.analysis.questions.audit import ACCURACY, VARIABLES
from evo.analysis.variables import CAVEAT_TEXTS, Caveat, Fate, Stability
from evo.model.arrays import Booleans, Ints, Values

_NAMED = 5
#: Most studies have the first two, so the report alone speaks of them. The plan warns of the last.
_NOT_WARNED = Caveat.ONE_WAY_CHANNELS | Caveat.ABOVE_FROM_START | Caveat.NOTHING_TO_FIX
_WARNED = [caveat for caveat in Caveat if caveat not in _NOT_WARNED]


def count_caveats(caveats: Ints) -> Counter[Caveat]:
    return Counter({caveat: int(np.count_nonzero(caveats & int(caveat))) for caveat in _WARNED})


def caveat_warnings(counts: Counter[Caveat], points: int) -> list[str]:
    return [
        f"{CAVEAT_TEXTS[caveat]} ({counts[caveat]:,} of {points:,} points)"
        for caveat in _WARNED
        if counts[caveat]
    ]


def faults(values: Values) -> dict[str, Booleans]:
    """For each thing that is compared, the points at which it is beyond the stated accuracy."""
    beyond = {name: values[name] > accuracy for name, accuracy in ACCURACY.items()}
    solved = values["failure"] == 0
    return beyond | {
        name: solved & (values[name] != values[f"{name}_again"]) for name in ("stability", "fate")
    }


def _difference(values: Values, name: str, row: int) -> str:
    if flags := VARIABLES[name].flags:
        before, after = (
            str(flags(int(values[key][row])).name).lower() for key in (name, f"{name}_again")
        )
        return f"{name} changes from {before} to {after}"
    if name == "frequency":
        return f"a frequency moves by {values[name][row]:.2g}"
    if values[name][row] == 1:
        return f"only one run has a {name}"
    return f"{name} moves by {values[name][row]:.2g} of itself"


def _cause(values: Values, row: int) -> str:
    refuted = values["fate"][row] == Fate.NEVER and values["fate_again"][row] == Fate.TOOK_OVER
    if refuted and not values["takeover_time"][row] > 0:
        return "a longer run refutes that never, so do not rely on it"
    if not values["from_the_start"][row] > ACCURACY["frequency"]:
        return "solver.rtol is probably too loose for it, so lower that"
    if values["stability"][row] == Stability.UNSETTLED == values["stability_again"][row]:
        return "the run is probably chaotic, or else it starts on the border of a basin"
    return "it probably starts on or near the border of a basin, where rounding is magnified"


def audit_warnings(values: Values, name_point: Callable[[int], str]) -> list[str]:
    """A sentence on each of the first few points that failed the audit, and a count of the rest."""
    found = faults(values)
    rows, warnings = np.flatnonzero(np.any(list(found.values()), axis=0)).tolist(), []
    for row in rows[:_NAMED]:
        what = ", and ".join(
            _difference(values, name, row) for name, where in found.items() if where[row]
        )
        warnings.append(
            f"The audit solved {name_point(row)} again, and {what}; {_cause(values, row)}."
        )
    if more := len(rows) - len(warnings):
        warnings.append(
            f"The audit found the like at {more:,} more of {len(values['status']):,} points."
        )
    return warnings
