"""A *spec* is a resolved point, with every default filled in, file read and label spelt out.

It is plain dicts and lists. A block of points is one spec too: a `Number` that differs between
them is an array with one entry a point. A key that is `NotRequired` is left out at its default, so
that a point keeps its content key, and its random streams, when evo gains such a key.
"""

from functools import reduce
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np

from evo.model.arrays import Floats, Ints

Number = float | Floats
Whole = int | Ints
NumberOrFormula = Number | str


class Quadratic(TypedDict):
    kind: Literal["quadratic"]
    a: Number
    b: Number
    c: Number
    combine: Literal["mean", "sum"]


class Multiplicative(TypedDict):
    kind: Literal["multiplicative"]
    s: Number
    h: Number


class Table(TypedDict):
    kind: Literal["table"]
    values: dict[str, Number]
    default: NumberOrFormula | None
    formulas: NotRequired[dict[str, str]]  # the values that are no numbers
    combine: NotRequired[Literal["product", "mean"]]


class SpinGlass(TypedDict):
    kind: Literal["spin_glass"]
    seed: Whole
    strength: Number
    field: Number


class Formula(TypedDict):
    kind: Literal["formula"]
    expression: str
    parameters: dict[str, Number]


Viability = Quadratic | Multiplicative | Table | SpinGlass | Formula
Segment = TypedDict("Segment", {"from": int, "to": int, "probability": Number})
ConversionRule = TypedDict(
    "ConversionRule",
    {
        "from": str,
        "to": dict[str, NumberOrFormula],
        "when": str,
        "in": Literal["germline", "embryo"],
    },
)


class Mutation(TypedDict):
    kind: Literal["uniform", "stepwise", "haplotype", "matrix"]
    rate: NumberOrFormula
    rates: NotRequired[list[list[Number]]]
    by_locus: NotRequired[list[Number]]
    independent: NotRequired[Literal[True]]


class Recombination(TypedDict, total=False):
    rate: NumberOrFormula
    segments: list[Segment]
    fractions: NumberOrFormula | list[NumberOrFormula]
    centimorgans: list[Number]
    free: Literal[True]


class Reproduction(TypedDict):
    rate: Number
    selfing: NotRequired[NumberOrFormula]
    clonal: NotRequired[NumberOrFormula]
    gametes: NotRequired[NumberOrFormula]
    preference: NotRequired[NumberOrFormula]
    offspring: NotRequired[NumberOrFormula]


class Distribution(TypedDict):
    kind: Literal["uniform", "genotypes", "hardy_weinberg", "allele_frequency", "by_sex"]
    weights: NotRequired[dict[str, Number | Literal["rest"]]]
    female: NotRequired["Distribution"]
    male: NotRequired["Distribution"]
    males: NotRequired[Number]


class Deme(TypedDict):
    name: str | int
    size: Number
    viability: NotRequired[Viability]
    initial: NotRequired[Distribution]
    parameters: NotRequired[dict[str, Number]]


class Dispersal(TypedDict):
    kind: Literal["island", "line", "matrix", "pool"]
    rate: Number
    rates: NotRequired[list[list[Number]]]
    stage: NotRequired[Literal["adults"]]
    selection: NotRequired[Literal["hard"]]


class Drift(TypedDict):
    size: Whole
    seed: Whole
    replicate: Whole
    stop: NotRequired[Literal[True, "fixation"]]


class Population(TypedDict):
    initial: Number
    crowding: NotRequired[Number]  # in continuous time
    growth: NotRequired[Number]  # in generations, like the next
    capacity: NotRequired[Number]


class Pulse(TypedDict):
    at: Number
    fraction: Number


class Migration(TypedDict):
    source: Distribution
    rate: Number
    pulses: list[Pulse]
    stage: NotRequired[Literal["adults"]]
    demes: NotRequired[list[int]]  # counted from 0
    pulsed: NotRequired[Number]  # the timeline's: the share of this generation's adults in pulses


class Settings(TypedDict):
    """The sections that a schedule can change."""

    viability: Viability
    mutation: Mutation
    recombination: Recombination
    reproduction: Reproduction
    population: Population | None
    migration: Migration | None
    drift: Drift | None  # a change has only its size
    demes: NotRequired[list[Deme]]
    dispersal: NotRequired[Dispersal]
    conversion: NotRequired[list[ConversionRule]]
    parameters: NotRequired[dict[str, Number]]


class Change(TypedDict):
    at: Number
    settings: Settings  # only those that have changed so far, each whole


class Sine(TypedDict):
    amplitude: Number
    period: Number
    phase: NotRequired[Number]


class Analysis(TypedDict):
    onset: Number
    target: list[str] | dict[str, str] | None  # labels, or one `formula` or `allele`
    settled: Number
    entropy_production: bool
    equilibria: NotRequired[Literal[True]]
    measures: NotRequired[dict[str, str]]


class Solver(TypedDict):
    rtol: Number


class Threshold(TypedDict):
    paths: list[str]  # every place in the spec that holds the key's value, which is `start`
    start: float
    to: float
    scale: Literal["linear", "log"]
    num: int
    of: str
    level: float | None


class Spec(Settings):
    alleles: list[int]
    ploidy: NotRequired[int]
    names: NotRequired[list[list[Any]]]  # each locus, with its alleles
    sexes: NotRequired[Literal[True]]
    inheritance: NotRequired[list[str]]  # of each locus
    block: NotRequired[list[int]]  # the start and the stop of `Genome.block`
    counted: NotRequired[Literal["phased", "unphased"]]  # as in `Detail`
    dynamics: Literal["continuous", "discrete"]
    times: list[float]  # rising; the last one ends the run
    initial: Distribution
    schedule: list[Change]  # in order of time
    forcing: dict[str, Sine]  # by the path of a number in the spec
    analysis: Analysis
    solver: Solver
    horizon: NotRequired[Number]
    threshold: NotRequired[Threshold]
    audit: NotRequired[Literal[True]]  # the point is solved twice, and only the differences kept
    check: NotRequired[Literal[True]]  # it is solved only to be compared with an earlier release's


def is_used(spec: Any, section: str, key: str) -> bool:
    """Whether this number is above 0 at some point or time, or is a formula."""
    given = spec[section].get(key, 0)
    return isinstance(given, str) or bool(np.any(given)) or f"{section}.{key}" in spec["forcing"]


def after(spec: Spec, change: Change) -> Spec:
    """The spec under the settings that hold from this change on."""
    return {**spec, **change["settings"]}


def last_settings(spec: Spec) -> Spec:
    """The spec with every scheduled change made."""
    return reduce(after, spec["schedule"], spec)


def every_setting(spec: Spec) -> list[Spec]:
    """The spec, and the spec after each scheduled change."""
    return [spec, *(after(spec, change) for change in spec["schedule"])]
