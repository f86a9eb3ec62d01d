"""The axes of `grid` and `sample`."""

import math
import warnings
from typing import Any

import numpy as np

from evo.config.errors import Key, Problem, shown, under
from evo.config.files.text import is_one_line
from evo.config.schema.fields import Number, as_float, is_formula, rounded, validated
from evo.config.schema.paths import KeyPath, key_path
from evo.config.schema.study import Interval, Range, Sample
from evo.config.sweeps.axis import (
    Axis,
    Column,
    Setting,
    label_of,
    numeric,
    scale_of,
    swept_path,
)
from evo.model.arrays import Floats

#: A range in another tool's words must be refused as one, not read as labelled numbers.
_RANGE_WORDS = {*Range.names(), "start", "stop", "step", "steps", "by", "n", "count", "points"}


#: The sections that an empty alternative turns off.
_MAY_BE_EMPTY = ("migration", "schedule", "forcing", "drift", "dispersal")


def _is_range(path: KeyPath, given: Any) -> bool:
    """Whether an axis is a range. A key that is no number may use a range's words as labels."""
    if not isinstance(given, dict):
        return False
    words = {key.lower() for key, value in given.items() if not isinstance(value, dict | list)}
    return not words.isdisjoint(_RANGE_WORDS) if path.number else words >= {"from", "to", "num"}


def _as_range(given: dict[str, Any]) -> Range:
    try:
        return validated(Range, given)
    except Problem as problem:
        if not {"from", "to"} <= given.keys():
            word = next(key for key in given if key.lower() in _RANGE_WORDS)
            problem.message += (
                f". The word {word!r} makes this axis a range, {{from, to, num}}; "
                "if it is the label of a value, choose another"
            )
        raise


def length(text: str, given: Any) -> int:
    """How many values a grid axis has, without making them."""
    with under("grid", text):
        if _is_range(swept_path(text), given):
            return _as_range(given).num
        if given is None or given in ([], {}):
            raise Problem((), "the axis is empty; give it values, or remove it")
        if not isinstance(given, list | dict):
            raise Problem(
                (),
                f"must be a list such as [1, 2], a range {{from, to, num}} or labelled "
                f"alternatives, not {shown(given)}",
            )
        return len(given)


def _number_at(path: KeyPath, interval: Interval) -> Number:
    if path.number is None:
        raise Problem((), "is not a number, so it has no range; list its alternatives in `grid`")
    ends = interval.start, interval.to
    if interval.scale == "log" and not (min(ends) > 0 or max(ends) < 0):
        raise Problem(
            (),
            f"a log range cannot reach or cross 0, as this one from {shown(ends[0])} to "
            f"{shown(ends[1])} does; move that end, list the values, or use `scale: linear`",
        )
    if not math.isfinite(ends[1] - ends[0]):
        raise Problem((), "the range is too wide for float64; narrow it")
    return path.number


def _spread(start: float, to: float, scale: str, share: Floats) -> Floats:
    """The values that lie these shares of the way through an interval."""
    if scale == "log":
        low, high = math.log10(abs(start)), math.log10(abs(to))
        return np.asarray(math.copysign(1, start) * 10 ** (low + (high - low) * share))
    values = start * (1 - share) + to * share
    # Rounding to significant digits would keep the 1e-17 that stands for 0.
    return np.where((abs(values) < 1e-15 * abs(to - start)) & (share % 1 != 0), 0.0, values)


def _range(path: KeyPath, given: Range) -> Floats:
    number = _number_at(path, given)
    if given.num == 1 and given.start != given.to:
        raise Problem(("num",), "one value cannot hold both ends; raise it, or write a list")
    share = np.arange(given.num) / max(given.num - 1, 1)
    values = _spread(given.start, given.to, given.scale, share)
    if number.whole and (given.scale == "log" or np.allclose(values, np.rint(values), 0, 1e-6)):
        return np.rint(values)
    return rounded(values)


def listed(path: KeyPath, origin: Key, items: list[Any]) -> tuple[Setting, Any]:
    """The setting of values written out, and their coordinate."""
    has_sections = not path.only_number and any(type(x) in (list, dict) for x in items)
    if path.number is None or has_sections or (path.number.formula and any(map(is_formula, items))):
        labels = np.array([label_of(item) for item in items])
        _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
        return Setting(path, origin, codes, [items[n] for n in first]), labels
    values = np.empty(len(items))
    for position, item in enumerate(items):
        try:
            values[position] = as_float(item)
        except Problem:
            raise Problem((position,), f"must be a number, not {shown(item)}") from None
    if not np.isfinite(values).all():
        position = int(np.argmin(np.isfinite(values)))
        raise Problem((position,), f"must be a finite number, not {values[position]}")
    return numeric(path, origin, values)


def grid_axis(text: str, given: Any) -> Axis:
    origin = ("grid", text)
    with under(*origin):
        path = swept_path(text)
        if _is_range(path, given):
            steps = _as_range(given)
            setting, values = numeric(path, origin, _range(path, steps))
            scale = steps.scale
        elif isinstance(given, dict):
            setting = _labelled(path, origin, given)
            values, scale = np.array(list(given)), "linear"
        else:
            if None in given or "" in given:
                raise Problem((), "has an empty value; fill it in, or remove its comma or dash")
            setting, values = listed(path, origin, given)
            scale = scale_of(values)
        distinct, counts = np.unique(values, return_counts=True)
        if counts.max() > 1:
            mend = "lower `num`, or widen the range" if _is_range(path, given) else "keep one"
            twice = shown(distinct[counts.argmax()].item())
            raise Problem((), f"the value {twice} is repeated on this axis; {mend}")
    return Axis(path.dimension, path.text, "grid", values, scale, settings=(setting,))


def _nested_axis(text: str, given: Any) -> str | None:
    """The path of an axis that was written as nested keys, as in {mutation: {rate: [1, 2]}}."""
    if not isinstance(given, dict):
        return None
    for name, inner in given.items():
        try:
            path = key_path(f"{text}.{name}")
        except Problem:
            continue
        if name.isdigit():  # a label as well as a position
            continue
        if isinstance(inner, list) or _is_range(path, inner):
            return path.text
        if found := _nested_axis(path.text, inner):
            return found
    return None


def _labelled(path: KeyPath, origin: Key, given: dict[str, Any]) -> Setting:
    if nested := _nested_axis(path.text, given):
        raise Problem((), f"an axis is named by its whole path; write `{nested}: [...]`")
    for label, choice in given.items():
        if not is_one_line(label):
            raise Problem((), f"the label {label!r} is empty or unprintable; give it a name")
        if choice is None and path.key[0] not in _MAY_BE_EMPTY:
            raise Problem((label,), "is empty; give this alternative a value")
        if path.number is None and type(choice) in (int, float):
            raise Problem(
                (label,),
                f"must be a whole `{path.text}` under its label, not a number; "
                f"to sweep one key, write `{path.text}.{label}: [...]`",
            )
    try:
        return listed(path, origin, list(given.values()))[0]
    except Problem as problem:
        raise Problem((list(given)[int(problem.key[0])],), problem.message) from None


def _unit_cube(sample: Sample) -> Floats:
    from scipy.stats import qmc

    engine = qmc.LatinHypercube if sample.method == "lhs" else qmc.Sobol
    keys = len(sample.ranges)
    paired = sample.method == "saltelli"
    sampler = engine(2 * keys if paired else keys, rng=np.random.default_rng(sample.seed))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any `num` is allowed
        cube = sampler.random(sample.num)
    if not paired:
        return np.asarray(cube)
    # Each pair of points A and B is followed by A with one key after another taken from B.
    from_b = np.vstack([np.zeros(keys), np.ones(keys), np.eye(keys)])
    return np.where(from_b, cube[:, None, keys:], cube[:, None, :keys]).reshape(-1, keys)


def sample_length(sample: Sample) -> int:
    if sample.method != "saltelli":
        return sample.num
    if sample.num & (sample.num - 1) or sample.num < 4:
        nearest = max(2 ** round(math.log2(sample.num)), 4)
        raise Problem(("sample", "num"), f"must be a power of 2 for `saltelli`, such as {nearest}")
    return sample.num * (len(sample.ranges) + 2)


def sample_axis(sample: Sample) -> Axis:
    if not sample.ranges:
        raise Problem(("sample", "ranges"), "is empty; give a key path with `from` and `to`")
    paths = {}
    for text, interval in sample.ranges.items():
        with under("sample", "ranges", text):
            paths[text] = swept_path(text)
            whole = _number_at(paths[text], interval).whole
            if interval.start == interval.to:
                raise Problem((), "`from` equals `to`; widen the range, or set the key outside it")
            if whole and (interval.start % 1 or interval.to % 1):
                raise Problem((), "takes whole numbers, so `from` and `to` must be whole")
    cube = _unit_cube(sample)
    settings, columns = [], {}
    # Sorted, so that the order in which ranges are written changes no point.
    for share, text in zip(cube.T, sorted(paths, key=lambda t: paths[t].text), strict=True):
        path, interval = paths[text], sample.ranges[text]
        if path.number and path.number.whole:
            low, high = sorted((interval.start, interval.to))
            values = np.floor(_spread(low, high + 1, interval.scale, share)).clip(low, high)
        else:
            values = rounded(_spread(interval.start, interval.to, interval.scale, share))
        setting, coordinate = numeric(path, ("sample", "ranges", text), values)
        settings.append(setting)
        columns[path.dimension] = Column(path.text, interval.scale, coordinate)
    return Axis("sample", None, "sample", np.arange(len(cube)), "linear", columns, (*settings,))
