"""A variable along time or along the demes, with a line for each allele, sex or deme."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.report.data.axes import Axis, evenly
from evo.report.data.results import MOST_ALLELES, SweepResults
from evo.report.data.words import count, titled

MOST_HUES, MOST_DASHES = 6, 3
#: A rarer number of mutations is not shown.
LEAST_SHARE = 1e-3
_SERIES, _GENOTYPES = "series.nc", "genotypes.nc"
_READ_WHOLE = 4_000_000  # values

#: Lines by name, each with its position along some of a variable's dimensions.
Lines = dict[str, dict[str, int]]
_ONE: Lines = {"": {}}


@dataclass(frozen=True)
class Course:
    """It has a line for each of the `hues` with each of the `dashes`.

    A dimension that is neither `along` nor named by a line is summed over.
    """

    name: str  # in the page's address, and in a saved table
    label: str  # of its scale
    subject: str  # as in "the frequency of D over time"
    file: str
    variable: str
    along: Axis
    hues: Lines
    dashes: Lines
    is_frequency: bool = False
    is_map: bool = False  # the hues are numbers of mutations, and the values are drawn as colours
    note: str = ""  # what is left out
    picture: str = ""  # if the answer has a figure of it, how the name of that file ends

    @property
    def lines(self) -> int:
        return len(self.hues) * len(self.dashes)

    def _picker(self, dims: list[str]) -> Callable[[Floats], Floats]:
        """What gives (lines, X) from one point's values over these dimensions. X is the first."""
        places = [hue | dash for hue in self.hues.values() for dash in self.dashes.values()]
        named = [dim for dim in dims if dim in places[0]]
        summed = tuple(n for n, dim in enumerate(dims) if n and dim not in named)
        index: Any = (slice(None), *([place[dim] for place in places] for dim in named))

        def pick(block: Floats) -> Floats:
            if summed:
                block = np.nansum(block, axis=summed)
            return np.atleast_2d(block[index].T)

        return pick

    def read(self, results: SweepResults, rows: Ints) -> Floats:
        """(points, hues, dashes, X). Along the demes, these are the values at the last output."""
        stored: Any = results.file(self.file)[self.variable]
        last = [-1] if self.along.name == "deme" else []
        pick = self._picker(list(stored.dimensions[len(results.shape) + len(last) :]))
        if stored.size <= _READ_WHOLE:
            stored = stored[...]
        points = (tuple(map(int, np.unravel_index(row, results.shape))) for row in rows)
        values = np.stack([pick(stored[(*at, *last, ...)]) for at in points])
        if self.variable == "mean_s" and self.is_frequency:
            values = (values + 1) / 2
        return values.reshape(len(rows), len(self.hues), len(self.dashes), -1)


def _time(results: SweepResults) -> Axis:
    return Axis("time", "time", results.read(_SERIES, "time")["time"], unit=results.asked.time_unit)


def series(results: SweepResults, name: str) -> Course:
    """A variable of series.nc that has one value at each time."""
    label, unit = results.called(name, _SERIES)
    target = results.asked.setting("analysis.target.allele")
    if name == "target_frequency" and target and name not in results.asked.labels:
        label = f"frequency of {target}"
    title = titled(label, unit)
    course = Course(name, title, f"{label} over time", _SERIES, name, _time(results), _ONE, _ONE)
    return replace(course, is_frequency=name == "target_frequency")


def _some(lines: Lines, most: int, noun: str) -> tuple[Lines, str]:
    """Evenly spaced ones, and a note if those are not all."""
    names = list(lines)
    kept = {names[n]: lines[names[n]] for n in evenly(np.arange(len(names)), most)}
    return kept, f"{most} of the {count(len(names), noun)} are shown. " * (len(names) > most)


def _demes(results: SweepResults) -> Axis | None:
    if not results.has(_SERIES, "deme"):
        return None
    labels = results.read(_SERIES, "deme")["deme"]
    return Axis("deme", "deme", labels)


def _by_deme(demes: Axis) -> tuple[Lines, str]:
    lines = {f"deme {demes.text(n)}": {"deme": n} for n in range(demes.size)}
    return _some(lines, MOST_HUES, "deme")


def _in_first_deme(lines: Lines, demes: Axis | None) -> tuple[Lines, str]:
    if demes is None:
        return lines, ""
    held = {name: place | {"deme": 0} for name, place in lines.items()}
    return held, f"This is the deme {demes.text(0)}. "


def _over_demes(results: SweepResults, course: Course, demes: Axis, what: str) -> Course:
    moment = results.asked.moment(course.along.values[-1])
    subject = f"{what} in each deme at {moment}"
    return replace(course, name="in each deme", subject=subject, along=demes, picture="cline")


def _of_genotypes(results: SweepResults) -> Iterator[Course]:
    """Allele frequencies, from genotypes.nc."""
    alleles = {
        column.subject: dict(zip(("locus", "allele"), column.place, strict=True))
        for column in results.alleles.values()
    }
    label = f"frequency of {next(iter(alleles))}" if len(alleles) == 1 else "allele frequency"
    hues, note = _some(alleles, MOST_HUES, "allele")
    if len(results.read("alleles.nc", "allele")["allele"]) > MOST_ALLELES:
        note += f"At most the last {MOST_ALLELES} alleles of a locus are shown. "
    time, demes = _time(results), _demes(results)
    whole = Course(
        name="allele_frequency",
        label=label,
        subject=f"{label} over time",
        file=_GENOTYPES,
        variable="allele_frequency",
        along=time,
        hues=hues,
        dashes=_ONE,
        is_frequency=True,
        note=note,
        picture="alleles",
    )
    if demes is None:
        yield whole
    else:
        yield _over_demes(results, whole, demes, label)
        (each, which), (dashes, note) = _by_deme(demes), _some(alleles, MOST_DASHES, "allele")
        subject = f"{label} over time, by deme"
        yield replace(whole, subject=subject, hues=each, dashes=dashes, note=which + note)
    if results.has(_GENOTYPES, "sex_allele_frequency"):
        labels = results.read(_GENOTYPES, "sex")["sex"]
        sexes = {f"in {sex}s": {"sex": n} for n, sex in enumerate(labels) if "male" in sex}
        sexes, which = _in_first_deme(sexes, demes)
        yield replace(
            whole,
            name="sex_allele_frequency",
            subject=f"{label} over time, by sex",
            variable="sex_allele_frequency",
            dashes=sexes,
            note=whole.note + which,
            picture="sexes",
        )


def _of_series(results: SweepResults) -> Iterator[Course]:
    """Alleles, from series.nc. Of two at one autosomal locus, q = (mean_s + 1) / 2."""
    asked, target = results.asked, replace(series(results, "target_frequency"), picture="alleles")
    if (demes := _demes(results)) is not None:
        each = replace(target, name="deme_target_frequency", variable="deme_target_frequency")
        yield _over_demes(results, each, demes, target.label)
        hues, note = _by_deme(demes)
        yield replace(each, subject=f"{each.subject}, by deme", hues=hues, note=note)
        return
    sizes = [len(x) for x in results.read("alleles.nc", "locus", "allele").values()]
    if sizes == [1, 2] and not asked.uses("inheritance") and not asked.sweeps("loci"):
        (column,) = results.alleles.values()
        label = f"frequency of {column.subject}"
        found = replace(target, label=label, subject=f"{label} over time", variable="mean_s")
        yield replace(found, name="allele_frequency")
    elif asked.setting("analysis.target.allele"):
        yield target


def _of_mutations(results: SweepResults) -> Course:
    counts = results.read(_GENOTYPES, "count")["count"]
    hues: Lines = {str(each): {"count": n} for n, each in enumerate(counts)}
    dashes, note = _in_first_deme(_ONE, _demes(results))
    return Course(
        name="count_frequency",
        label="number of mutations",
        subject="number of mutations in an individual over time",
        file=_GENOTYPES,
        variable="count_frequency",
        along=_time(results),
        hues=hues,
        dashes=dashes,
        is_map=True,
        note=note,
        picture="mutations",
    )


def reached(course: Course, values: Floats) -> tuple[Course, Floats]:
    """A map and its values, cut to the numbers of mutations that some point reaches."""
    common = np.flatnonzero((values >= LEAST_SHARE).any(axis=(0, 2, 3)))
    kept = slice(common[0], common[-1] + 1) if common.size else slice(0, 1)
    return replace(course, hues=dict(list(course.hues.items())[kept])), values[:, kept]


def pictures_of(results: SweepResults) -> list[Course]:
    """Those that a geneticist looks at first, as far as the sweep kept them."""
    if not (results.has(_SERIES, "time") and results.alleles):
        return []
    found = []
    if results.has(_GENOTYPES, "count_frequency"):
        found.append(_of_mutations(results))
    kept_alleles = results.has(_GENOTYPES, "allele_frequency")
    found += _of_genotypes(results) if kept_alleles else _of_series(results)
    if results.has(_SERIES, "population"):
        found.append(replace(series(results, "population"), picture="population"))
    return [course for course in found if course.along.size > 1]


def all_series(results: SweepResults) -> list[Course]:
    """Every variable of series.nc that has one value at each time."""
    if not results.has(_SERIES, "time"):
        return []
    variables = results.file(_SERIES).variables
    names = (x for x, stored in variables.items() if stored.dimensions[-1:] == ("time",))
    return [series(results, name) for name in names if name != "time"]
