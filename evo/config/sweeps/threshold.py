"""A sweep's `threshold`: which key is searched, and where its value stands in a spec."""

import numpy as np

from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.analysis.summaries import variables_of
from evo.config.errors import NotAlike, Problem, not_among, under
from evo.config.schema import study
from evo.config.schema.paths import KeyPath
from evo.config.sweeps.axis import Axis, swept_path
from evo.model.points import leaves
from evo.model.space import space_of
from evo.model.spec import Spec, Threshold


def searched_key(given: study.Threshold, axes: tuple[Axis, ...]) -> KeyPath:
    with under("threshold", "key"):
        path = swept_path(given.key)
        if path.number is None or path.number.whole:
            raise Problem(
                (),
                f"{path.text} is no continuous number, so it cannot be searched; put it in `grid`",
            )
        if path.dimension in (s.path.dimension for axis in axes for s in axis.settings):
            raise Problem((), f"{path.text} is swept too; search one key, and sweep another")
    if given.start == given.to:
        raise Problem(("threshold",), "`from` equals `to`; widen the range")
    if given.scale == "log" and not np.sign(given.start) == np.sign(given.to):
        raise Problem(("threshold", "scale"), "a log range cannot reach or cross 0; move that end")
    for name, value in (("from", given.start), ("to", given.to)):
        with under("threshold", name):
            path.number.check(value)
    return path


def _answer(given: study.Threshold, spec: Spec) -> str:
    numbers = [name for name, v in variables_of(spec, "summary").items() if not (v.flags or v.dims)]
    if spec["drift"]:
        raise Problem(
            (), "has no meaning with `drift`, where chance decides; sweep the key instead"
        )
    if given.of not in (allowed := ["takeover", "outcome", "stability", *numbers]):
        raise Problem(("of",), not_among("answer", given.of, allowed))
    if (given.level is None) == (given.of in numbers):
        mend = "is required" if given.level is None else "has no meaning"
        raise Problem(("level",), f"{mend} with `of: {given.of}`")
    if given.of == "stability" and spec["forcing"]:
        raise Problem(("of",), "a run under `forcing` has no steady state; ask for `takeover`")
    if given.of == "stability" and space_of(spec).state_size > MAX_DENSE_GENOTYPES:
        raise Problem(
            ("of",), f"`stability` is limited to {MAX_DENSE_GENOTYPES} genotypes in all demes"
        )
    if given.of == "stability" and "counted" in spec:
        raise NotAlike(
            ("of",), "`stability` follows states in which the loci differ; sweep the key"
        )
    return given.of


def threshold_of(given: study.Threshold, at_start: Spec, at_end: Spec) -> Threshold:
    """A spec's `threshold`, from the same points with the key at `from` and at `to`."""
    one, other = dict(leaves(at_start)), dict(leaves(at_end))
    paths = [path for path in one if not np.array_equal(one[path], other.get(path, []))]
    plain = all(
        np.all(one[path] == given.start) and np.all(other.get(path) == given.to) for path in paths
    )
    with under("threshold"):
        if "counted" in at_start and given.key.startswith("recombination"):
            raise NotAlike(
                ("key",), "the values between none and `free` tell the loci apart; use fewer loci"
            )
        if not paths:
            raise Problem(
                ("key",), f"{given.key} has no effect on this sweep, so it cannot be searched"
            )
        if not plain or one.keys() != other.keys():
            raise Problem(
                ("key",),
                f"{given.key} changes more than one number between `from` and `to`, such as the "
                "order of events or the times of repeats; narrow the range, or put it in `grid`",
            )
        return Threshold(
            start=given.start,
            to=given.to,
            scale="log" if given.scale == "log" else "linear",
            num=given.num,
            level=given.level,
            paths=sorted(paths),
            of=_answer(given, at_start),
        )
