"""Numbers and lists as they are written in sentences and labels."""

import math
import re
from collections.abc import Iterable

import numpy as np

from evo.model.arrays import Floats


def number(value: float, digits: int = 4) -> str:
    """`value` to `digits` significant digits, as a study would write it: 22.51, 1e-4, 12345.

    Where it is written out, no digit before the point is rounded to 0.
    """
    if math.isnan(value):
        return "none"
    if 1 <= abs(value) < 1e6:
        digits = max(digits, len(str(int(abs(value)))))
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e6 or math.isinf(rounded):
        return f"{rounded:.12g}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{rounded:.{digits}e}")


def count(amount: int, noun: str = "point") -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def with_unit(amount: str, unit: str) -> str:
    """`3 generations`, `1 generation`, or just `3`."""
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}" if unit else amount


def titled(label: str, unit: str) -> str:
    """What stands beside a scale, as `wait time (generations)`."""
    return f"{label} ({unit})" if unit else label


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(share: float) -> str:
    """A share as a percentage that reads 0% or 100% only if it is."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{number(100 * share, 3 if share > 0.99 else 2)}%"


def part(amount: int, total: int, noun: str = "point") -> str:
    """`3 of 4 points (75%)`, `all 4 points` or `none of 4 points`."""
    if total == 1:
        return f"the one {noun}" if amount else f"no {noun}"
    if amount in (0, total):
        return f"{'all' if amount else 'none of'} {count(total, noun)}"
    return f"{amount:,} of {count(total, noun)} ({percent(amount / total)})"


def spread(values: Floats, digits: int = 4) -> str:
    """`1 to 9`, of the finite values, of which there must be one.

    It gives no middle, which would say more of the grid than of the population.
    """
    values = values[np.isfinite(values)]
    low, high = number(values.min(), digits), number(values.max(), digits)
    return low if low == high else f"{low} to {high}"


def differ(values: Floats, noise: float = 0.0) -> bool:
    """Whether the least and the greatest finite value read differently, beyond any `noise`."""
    values = values[np.isfinite(values)]
    if values.size < 2 or np.ptp(values) <= noise:
        return False
    return all(number(values.min(), digits) != number(values.max(), digits) for digits in (3, 4))


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def the(labels: Iterable[str]) -> str:
    """`the cost and the mating rate`."""
    return listed(f"the {label}" for label in labels)


def shortened(text: str, limit: int) -> str:
    """One line of at most `limit` characters. The middle goes, as labels often differ at an end."""
    text = " ".join(text.split())
    if len(text) <= limit:
        return text
    tail = (limit - 1) // 2
    return f"{text[: limit - 1 - tail]}…{text[-tail:]}"
