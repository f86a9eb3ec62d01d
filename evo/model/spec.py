"""A *spec* is a resolved point, with every default filled in, file read and label spelt out.

It is plain dicts and lists. A block of points is one spec too: a `Number` that differs between
them is an array with one entry a point.
"""

from typing import Literal, NotRequired, TypedDict

from evo.model.arrays import Floats, Ints

Number = float | Floats
Whole = int | Ints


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
    default: Number | None


class SpinGlass(TypedDict):
    kind: Literal["spin_glass"]
    seed: Whole
    strength: Number
    field: Number


Viability = Quadratic | Multiplicative | Table | SpinGlass
Segment = TypedDict("Segment", {"from": int, "to": int, "probability": Number})


class Mutation(TypedDict):
    kind: Literal["uniform", "stepwise", "haplotype", "matrix"]
    rate: Number
    rates: NotRequired[list[list[Number]]]


class Recombination(TypedDict, total=False):
    rate: Number
    segments: list[Segment]


class Reproduction(TypedDict):
    rate: Number


class Distribution(TypedDict):
    kind: Literal["uniform", "genotypes", "hardy_weinberg"]
    weights: NotRequired[dict[str, Number]]


class Population(TypedDict):
    initial: Number
    crowding: Number


class Pulse(TypedDict):
    at: Number
    fraction: Number


class Migration(TypedDict):
    source: Distribution
    rate: Number
    pulses: list[Pulse]


class Settings(TypedDict):
    """The sections that a schedule can change."""

    viability: Viability
    mutation: Mutation
    recombination: Recombination
    reproduction: Reproduction
    population: Population | None
    migration: Migration | None


class Change(TypedDict):
    at: Number
    settings: Settings  # only those that have changed so far, each whole


class Sine(TypedDict):
    amplitude: Number
    period: Number


class Drift(TypedDict):
    size: Whole
    seed: Whole
    replicate: Whole


class Analysis(TypedDict):
    onset: Number
    target: list[str] | None
    settled: Number
    entropy_production: bool


class Solver(TypedDict):
    rtol: Number


class Spec(Settings):
    alleles: list[int]
    dynamics: Literal["continuous", "discrete"]
    times: list[float]  # rising; the last one ends the run
    initial: Distribution
    schedule: list[Change]  # in order of time
    forcing: dict[str, Sine]  # by the path of a number in the spec
    drift: Drift | None
    analysis: Analysis
    solver: Solver


def after(spec: Spec, change: Change) -> Spec:
    """The spec under the settings that hold from this change on."""
    return {**spec, **change["settings"]}
