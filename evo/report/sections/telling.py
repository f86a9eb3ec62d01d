"""A result in sentences: its range, what moves it, and the points that have no value."""

import numpy as np

from evo.model.arrays import Booleans, Floats
from evo.report.data.axes import describe
from evo.report.data.quantities import RARE, SEEN, quantity_of
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import capitalised, differ, listed, number, percent, spread, with_unit
from evo.report.sections.effects import effects_in_words
from evo.report.sections.regions import region
from evo.report.sections.sides import sides_in_words

_MOST_PLACED = 2  # keys, by which an extreme is placed in a sentence
_NEAR = 0.1


def at_points(holds: Booleans) -> str:
    """`at 3 of the 9 points`, or `at every point`."""
    if holds.all():
        return "at every point" if len(holds) > 1 else "here"
    return f"at {int(holds.sum()):,} of the {len(holds):,} points"


def where_it_holds(quantity: Quantity, holds: Booleans, clause: str) -> list[str]:
    """How many points it holds at, and which."""
    if not holds.any():
        return []
    counted = capitalised(clause if len(holds) == 1 else f"{at_points(holds)}, {clause}")
    return [f"{counted}.", *region(quantity.axes, holds, quantity.failed)]


def _amount(quantity: Quantity, value: float, digits: int = 4) -> str:
    return percent(value) if quantity.is_share else number(value, digits)


def _is_alone(quantity: Quantity, row: int, digits: int) -> bool:
    """Whether no other point has this value, as it is written."""
    value = quantity.values[row]
    margin = max(quantity.noise, abs(value) * 10.0**-digits)
    return bool((np.abs(quantity.values - value) <= margin).sum() == 1)


def _details(quantity: Quantity, rows: list[int], digits: int) -> list[str]:
    """For each row, in brackets: where it is, and a probability's interval and theory."""
    keys = sum(len(axis.varying_columns) or 1 for axis in quantity.varying)
    alone = [_is_alone(quantity, row, digits) for row in rows]
    texts = []
    for row, is_alone in zip(rows, alone, strict=True):
        found = [describe(quantity.axes, row)] if all(alone) and 0 < keys <= _MOST_PLACED else []
        if quantity.is_share and quantity.band and is_alone:
            label, low, high = quantity.band
            found.append(f"{label} {percent(low[row])} to {percent(high[row])}")
            if quantity.reference and np.isfinite(theory := quantity.reference[1][row]):
                found.append(f"{quantity.reference[0]} is {percent(theory)}")
        texts.append(f" ({'; '.join(found)})" if found else "")
    return texts


def _constant(quantity: Quantity, values: Floats, digits: int) -> str:
    if 0 < np.abs(values).max() <= quantity.noise:
        return "0 within the solver's error"
    if quantity.is_share or np.ptp(values) <= quantity.noise:
        return with_unit(_amount(quantity, float(np.median(values)), digits), quantity.unit)
    return with_unit(spread(values, digits), quantity.unit)


def _told(quantity: Quantity) -> Booleans:
    """The points of a range. A wait of 0 is told apart, unless there is no other."""
    return quantity.is_ordinary if quantity.is_ordinary.any() else np.isfinite(quantity.values)


def _range(quantity: Quantity, digits: int) -> str:
    told = _told(quantity)
    values = quantity.values[told]
    ends = [int((quantity.values == extreme).argmax()) for extreme in (values.min(), values.max())]
    low, high = (_amount(quantity, quantity.values[row], digits) for row in ends)
    if low != high and differ(values, quantity.noise):
        of_low, of_high = _details(quantity, ends, digits)
        low = with_unit(low, quantity.unit) if of_low else low
        return f"runs from {low}{of_low} to {with_unit(high, quantity.unit)}{of_high}"
    text = f"is {_constant(quantity, values, digits)}"
    if len(values) == 1:
        return text + _details(quantity, ends[:1], digits)[0]
    return f"{text} {at_points(told)}"


def _classes(quantity: Quantity) -> list[str]:
    present = np.unique(quantity.values[np.isfinite(quantity.values)]).astype(int)
    masks = {quantity.classes[n]: quantity.values == n for n in present}
    if quantity.values.size == 1:
        return [f"The {quantity.label} is “{name}”." for name in masks]
    parts = [f"“{name}” {at_points(holds)}" for name, holds in masks.items()]
    first = next(iter(masks))
    where = region(quantity.axes, masks[first], quantity.failed)
    if len(masks) > 1 and where:  # it is about the class that is named just before it
        rest = f"It is {listed(parts[1:])}."
        return [f"The {quantity.label} is {parts[0]}.", *where, rest]
    return [f"The {quantity.label} is {listed(parts)}."]


def _beside_no_drift(quantity: Quantity) -> list[str]:
    assert quantity.reference
    without = quantity.reference[1]
    own = without[_told(quantity)]
    if np.isnan(own).all():
        return ["Without drift, those waits would not end."]
    text = f"Without drift, those waits would be {with_unit(spread(own), quantity.unit)}"
    text += "." if np.isfinite(own).all() else ", if they ended at all."
    is_near = (without > 0) & (np.abs(quantity.values - without) <= _NEAR * without)
    return [text, *where_it_holds(quantity, is_near, f"the median is within {_NEAR:.0%} of that")]


def _absences(quantity: Quantity) -> list[str]:
    """On every point that the range leaves out."""
    sentences = []
    for gap, holds in quantity.gaps:
        sentences += where_it_holds(quantity, holds, gap.clause)
    if quantity.zero and quantity.is_ordinary.any():
        at_once = quantity.values == 0
        sentences += where_it_holds(quantity, at_once, f"it is 0: the target is {quantity.zero}")
    return sentences + where_it_holds(quantity, quantity.failed, "the solver failed")[:1]


def sentences_on(results: SweepResults, name: str, quantity: Quantity | None = None) -> list[str]:
    """What there is to say of a result that is `offered`."""
    quantity = quantity or quantity_of(results, name)
    values = quantity.values
    if not np.isfinite(values).any():
        none = (
            f"No {quantity.label} was found."
            if name == "threshold"
            else f"There is no {quantity.label}."
        )
        return [none, *_absences(quantity)]
    if quantity.classes:
        return _classes(quantity) + _absences(quantity)
    sentences = [f"The {quantity.label} {_range(quantity, 6 if name == 'threshold' else 4)}."]
    sentences += effects_in_words(quantity)
    if name == "threshold":
        sentences.append(sides_in_words(results))
    if name == "takeover_probability":
        sentences.append("A takeover is a rise to one half, even if the target falls again.")
    if name in (*results.alleles, "final_target_frequency") and np.nanmax(values) > 1e3 * RARE:
        sentences += where_it_holds(quantity, values < RARE, f"it is below {number(RARE)}")
    elif name in results.alleles and ((results[name] > 0) & (results[name] < SEEN)).any():
        sentences.append(f"A frequency below {number(SEEN)} counts as 0 here.")
    is_average = quantity.band and not (quantity.is_share or quantity.zero)
    if (
        is_average
        and quantity.share is not None
        and (quantity.share[np.isfinite(values)] < 1).any()
    ):
        sentences.append("Each average is of the runs that have a value.")
    if quantity.reference and not quantity.is_share:
        sentences += _beside_no_drift(quantity)
    return sentences + _absences(quantity)
