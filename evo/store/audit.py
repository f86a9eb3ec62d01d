"""Which of a sweep's points are audited, and what to tell the user of the outcome."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from evo.analysis.audit import ACCURACY, VARIABLES
from evo.analysis.cost import estimate_seconds
from evo.analysis.variables import Stability
from evo.model.arrays import Booleans, Ints, Values
from evo.model.points import Keys, take, without
from evo.model.spec import Spec

if TYPE_CHECKING:
    from evo.config import Block

USUAL_COUNT = 32
#: Unless a number is asked for, it may take this long, or else this share of the sweep's time.
_SECONDS, _SHARE = 3.0, 0.07
_NAMED = 5
_WORDS = {"frequency": "a frequency"}


def _audited(spec: Spec) -> Spec:
    questions = without(spec["analysis"], "equilibria", "measures")
    return {**without(spec, "threshold"), "analysis": questions, "audit": True}


def _at(blocks: "list[Block]", rows: Ints) -> "list[Block]":
    """Their rows count along `rows`, which rise."""
    found = []
    for block in blocks:
        if len(own := np.flatnonzero(np.isin(block.rows, rows))):
            spec = _audited(take(block.spec, own))
            found.append(block._replace(spec=spec, rows=np.searchsorted(rows, block.rows[own])))
    return found


def choose(
    blocks: "list[Block]", keys: Keys, asked: int | str | None
) -> "tuple[Ints, list[Block]]":
    """The points with the lowest keys: their rising positions, and the blocks that audit them."""
    count = min(
        len(keys) if asked == "all" else USUAL_COUNT if asked is None else int(asked), len(keys)
    )
    if not count or blocks[0].spec["drift"]:
        return np.empty(0, np.int64), []
    limit = np.partition(keys[:, 0], count - 1)[count - 1]
    rows = np.flatnonzero(keys[:, 0] <= limit)
    rows = rows[np.sort(np.argsort(keys[rows, 0], kind="stable")[:count])]
    if asked is None:
        seconds, order = np.zeros(count), np.argsort(keys[rows, 0], kind="stable")
        for spec, own in _at(blocks, rows):
            seconds[own] = estimate_seconds(spec, len(own), "summary")
        whole = 0.0
        for spec, own in blocks if seconds.sum() > _SECONDS else ():
            some = np.arange(0, len(own), len(own) // 4096 + 1)
            whole += len(own) * estimate_seconds(take(spec, some), len(some), "summary").mean()
        rows = np.sort(rows[order[np.cumsum(seconds[order]) <= max(_SECONDS, _SHARE * whole)]])
    return rows, _at(blocks, rows)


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
    if values[name][row] == 1 and name != "frequency":
        return f"only one run has a {name}"
    return f"{_WORDS.get(name, name)} moves by {values[name][row]:.2g}" + " of itself" * (
        name != "frequency"
    )


def _cause(values: Values, row: int) -> str:
    if not values["from_the_start"][row] > ACCURACY["frequency"]:
        return "solver.rtol is probably too loose for it, so lower that"
    if values["stability"][row] == Stability.UNSETTLED == values["stability_again"][row]:
        return "the run is probably chaotic, or else it starts on the border of a basin"
    return "it probably starts on the border of a basin, where rounding picks the side"


def audit_warnings(values: Values, name_point: Callable[[int], str]) -> list[str]:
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
