"""The schema around the model's keys: a study, its sweeps, their times and their axes."""

from typing import Annotated, Any

from pydantic import SkipValidation

from evo.analysis.variables import KEEP
from evo.config.schema.fields import Number, Section, Word
from evo.config.schema.forms import NonNegative, Positive, Real, Seed, Texts, about
from evo.config.schema.model import Model
from evo.limits import MAX_POINTS, MAX_TIMES

Count = Annotated[int, Number(1, MAX_POINTS, whole=True)]
Cases = SkipValidation[str | list[dict[str, Any]] | None]  # `case_axis` has better messages


class Time(Section):
    """The output times: either `end` and `points`, or `times`. A run starts at 0."""

    end: Positive | None = about("When the run ends.", None)
    points: Annotated[int, Number(2, MAX_TIMES, whole=True)] = about(
        "Evenly spaced outputs, from 0 to `end`.", 201
    )
    times: list[NonNegative] | None = about(
        "Rising times. The last one ends the run.", None, max_length=MAX_TIMES
    )
    horizon: Positive | None = about(
        "Each point goes on until it has settled, or to this time.", None
    )


class Interval(Section):
    """The values that a sampled key may take."""

    start: Real = about("One end.", alias="from")
    to: Real = about("The other end.")
    scale: Annotated[str, Word("linear", "log")] = about("How values are spread.", "linear")


class Range(Interval):
    """Evenly spaced values, with both ends, rounded to 12 significant digits."""

    num: Count = about("How many.")


class Threshold(Interval):
    """Finds the value of a key at which an answer first changes, on the way from `from` to `to`."""

    key: str = about("The path of a number that could be an axis.")
    of: str = about("`takeover`, `outcome`, `stability`, or a number of the summary.", "takeover")
    level: Real | None = about("The value that such a number passes.", None)
    num: Annotated[int, Number(2, 10_000, whole=True)] = about(
        "How many values are looked at first.", 32
    )


class Sample(Section):
    """A space-filling design: the dimension `sample`."""

    method: Annotated[str, Word("sobol", "lhs", "saltelli")] = about(
        "A scrambled Sobol sequence, a Latin hypercube, or the design for sensitivity indices.",
        "sobol",
    )
    num: Count = about("How many points. Raising it keeps a Sobol design's earlier points.")
    seed: Seed = about("Names the design.", 0)
    ranges: dict[str, Interval] = about("Key paths, each with its interval.")


class Design(Section):
    """The keys of a sweep that say which points to solve and what to keep of them."""

    time: Time = about("The output times.", called="length of the runs")
    keep: Annotated[str, Word(*KEEP)] = about(
        "Each level adds to the one before.", "series", called="results that are kept"
    )
    grid: dict[str, Any] = about(
        "Key paths, each with a list, a range or labelled alternatives: one dimension each.", {}
    )
    cases: Cases = about("A table file of key paths, or its rows: the dimension `case`.", None)
    sample: Sample | None = about("A sampled design.", None)
    threshold: Threshold | None = about(
        "A search at every point.", None, called="search for a threshold"
    )


class SweepKeys(Design, Model):
    """One sweep."""


class Report(Section):
    """Options of the report."""

    title: str | None = about("The page's title.", None)
    focus: Texts | None = about("The variables that each sweep's answer is about.", None)
    labels: dict[str, str] | None = about(
        "Key paths and variables, each with the name that the report gives it.", None
    )
    figures: Annotated[str, Word("paper")] | None = about(
        "`paper` also draws the paper's figures, from the sweeps of config/paper.yaml.", None
    )


class StudyKeys(Section):
    """A study: sweeps that share a results folder and a report."""

    results: str = about("The results folder, from the working folder.", "results", min_length=1)
    defaults: dict[str, Any] | None = about(
        "Keys for all sweeps. A sweep's own top-level key replaces the default whole.", None
    )
    sweeps: dict[str, Any] = about("Each sweep, under the name of its results folder.")
    report: Report | None = about("Options of the report.", None)
