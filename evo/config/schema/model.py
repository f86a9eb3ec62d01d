"""The model's keys. These classes are the one source of defaults, JSON Schema and reference."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag, TypeAdapter, ValidationError

from evo.analysis.variables import RATE, TIME
from evo.config.errors import Problem, shown
from evo.config.schema.fields import Number, Section, Word, is_formula
from evo.config.schema.forms import (
    COLUMN,
    NonNegative,
    NonNegativeOrFormula,
    Positive,
    Probability,
    ProbabilityOrFormula,
    Real,
    RealOrFormula,
    Seed,
    Texts,
    about,
    by_kind,
    checked_by,
    either,
)
from evo.config.schema.starts import Distribution
from evo.limits import MAX_DEMES, MAX_EVENTS

Locus = Annotated[int, Number(1, whole=True, structural=True)]
AlleleCount = Annotated[int, Number(2, whole=True, structural=True)]


class Quadratic(Section):
    """Viability a z^2 + b z + c, where z combines the values s of the haplotypes."""

    kind: Annotated[str, Word("quadratic")] = "quadratic"
    a: Real = about("Curvature.", 0.0, called="curvature of the fitness landscape")
    b: Real = about("Slope.", 0.0, called="tilt of the fitness landscape")
    c: Real = about("Viability at z = 0.", 0.0, called="viability at the middle of the landscape")
    combine: Annotated[str, Word("mean", "sum")] = about(
        "How z is made of those s.", "mean", called="way of combining allele values"
    )


class Multiplicative(Section):
    """Each locus gives a factor 1, 1 + hs or 1 + s as none, half or all copies are mutant."""

    kind: Annotated[str, Word("multiplicative")] = "multiplicative"
    s: Real = about("Selection coefficient.", called="selection coefficient")
    h: Real = about("Dominance.", 0.5, called="dominance")


class Table(Section):
    """A viability for each genotype."""

    kind: Annotated[str, Word("table")] = "table"
    values: dict[str, RealOrFormula] | None = about(
        "Genotypes with their viabilities.",
        None,
        called="table of viabilities",
        each="viability of {label}",
    )
    file: str | None = about(
        "A table file, in place of `values`.", None, called="table of viabilities"
    )
    column: str | None = about(COLUMN, None, called="column of viabilities")
    default: RealOrFormula | None = about(
        "The viability of every genotype that is left out.",
        None,
        called="viability of the other genotypes",
    )
    combine: Annotated[str, Word("product", "mean")] | None = about(
        "The entries are haplotypes' values, and a genotype has their product or their mean.",
        None,
        called="way of combining haplotypes",
    )


class SpinGlass(Section):
    """Random pairwise epistasis. The fittest genotype has viability 1."""

    kind: Annotated[str, Word("spin_glass")] = "spin_glass"
    seed: Seed = about("Names the landscape.", 0, called="seed of the landscape")
    strength: NonNegative = about(
        "Scale of the couplings between loci.", 0.1, called="strength of epistasis"
    )
    field: NonNegative = about(
        "Scale of the loci's own effects.", 0.0, called="strength of the loci's own effects"
    )


class Formula(Section):
    """A viability worked out from each genotype's alleles. See organisms.md."""

    kind: Annotated[str, Word("formula")] = "formula"
    expression: str = about("The formula, such as `1 - s * n`.", called="formula of the viability")
    parameters: dict[str, Real] = about(
        "Its own names, each with a number.",
        {},
        called="set of parameters",
        each="parameter {label}",
    )


_BY_LOCUS = "One factor for each locus, by which its rates are multiplied."
_INDEPENDENT = "In generations, every copy of an allele mutates on its own, so several can at once."


class Mutation(Section):
    """Mutation at one rate."""

    kind: Annotated[str, Word("uniform", "stepwise", "haplotype")] = about(
        "An allele becomes each other allele of its locus, or each neighbouring one; "
        "or a haplotype becomes each other haplotype.",
        "uniform",
        called="kind of mutation",
    )
    rate: NonNegativeOrFormula = about(
        "The rate v of each such change.", 0.0, called="mutation rate", unit=RATE
    )
    by_locus: list[NonNegative] | None = about(
        _BY_LOCUS, None, called="mutability of the loci", each="mutability of locus {label}"
    )
    independent: bool | None = about(_INDEPENDENT, None, called="independence of mutations")


class MutationMatrix(Section):
    """A rate for each pair of alleles, the same at every locus."""

    kind: Annotated[str, Word("matrix")] = "matrix"
    rates: list[list[Real | None]] | None = about(
        "`rates[from][to]`, with a diagonal of 0.",
        None,
        called="matrix of mutation rates",
        each="relative mutation rate between alleles {label}",
    )
    file: str | None = about(
        "A table file, in place of `rates`.", None, called="matrix of mutation rates"
    )
    column: str | None = about(COLUMN, None, called="column of mutation rates")
    rate: NonNegativeOrFormula = about(
        "Multiplies every entry.", 1.0, called="mutation rate", unit=RATE
    )
    by_locus: list[NonNegative] | None = about(
        _BY_LOCUS, None, called="mutability of the loci", each="mutability of locus {label}"
    )
    independent: bool | None = about(_INDEPENDENT, None, called="independence of mutations")


def _as_section(given: Any) -> Any:
    """Bare text or a number is short for a formula."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        return given
    if str(given).strip().lower() in (x.model_fields["kind"].default for x in LANDSCAPES):
        raise Problem((), f"is the name of a kind; write {{kind: {given}, ...}}, with its keys")
    return {
        "kind": "formula",
        "expression": given if is_formula(given) else repr(_ANY.check(given)),
    }


_ANY = Number()
LANDSCAPES = (Quadratic, Multiplicative, Table, SpinGlass, Formula)
_Landscape: Any = by_kind(*LANDSCAPES)
Viability: Any = Annotated[
    _Landscape, BeforeValidator(_as_section, json_schema_input_type=_Landscape | str | float)
]
AnyMutation: Any = by_kind(Mutation, MutationMatrix)


class Segment(Section):
    """Loci that the two haplotypes of a parent swap."""

    first: Locus = about("The first locus, counted from 1.", alias="from", called="first locus")
    to: Locus = about("The last locus.", called="last locus")
    probability: Probability = about("The probability of this swap.", called="probability")


Fraction = Annotated[Any, Number(0, 0.5, formula=True)]
Fractions: Any = either(all=(float, Fraction), each=(list, list[Fraction]))


class Recombination(Section):
    """One of these keys. With `rate` or `segments` a gamete has at most one swap."""

    rate: ProbabilityOrFormula | None = about(
        "The probability of one crossover between a given pair of adjacent loci.",
        None,
        called="recombination rate",
    )
    segments: list[Segment] | None = about(
        "Each swap, with its probability.",
        None,
        called="set of swaps",
        each="{inner} of swap {label}",
    )
    fractions: Fractions | None = about(
        "Independent crossovers: the recombination fraction of all adjacent loci, or of each pair.",
        None,
        called="recombination fraction",
        each="recombination fraction after locus {label}",
    )
    centimorgans: list[Real] | None = about(
        "A genetic map: each locus's position.",
        None,
        called="genetic map",
        unit="centimorgans",
        each="position of locus {label}",
    )


AnyRecombination: Any = either(
    linked=(dict, Recombination), free=(str, Annotated[str, Word("free")])
)


class Reproduction(Section):
    """How individuals are born. By default they mate at random."""

    rate: NonNegative = about(
        "r, the rate at which an individual is replaced by a child of two gametes: about 1 for an "
        "organism that always has sex, and 0.01 for a mostly clonal one. "
        "A discrete generation lasts 1/r.",
        1.0,
        called="mating rate",
        unit=RATE,
    )
    selfing: ProbabilityOrFormula | None = about(
        "The share of those births with a single parent.", None, called="share of selfing"
    )
    clonal: ProbabilityOrFormula | None = about(
        "In generations, the share of offspring that are copies of their parent.",
        None,
        called="share of clonal offspring",
    )
    gametes: NonNegativeOrFormula | None = about(
        "The weight of each `gamete(...)` among those of its parent, as under meiotic drive.",
        None,
        called="weight of a gamete",
    )
    preference: NonNegativeOrFormula | None = about(
        "The weight that a `mother(...)` gives to a `father(...)` when she chooses a mate.",
        None,
        called="mate preference",
    )
    offspring: NonNegativeOrFormula | None = about(
        "The relative number of young that live, by the child, `mother(...)` and `father(...)`.",
        None,
        called="relative number of offspring",
    )


class ConversionRule(Section):
    """Copies of an allele that become others, before meiosis or in the embryo."""

    old: str = about("The allele, as `W` or as `site.W`.", alias="from", called="converted allele")
    to: dict[str, ProbabilityOrFormula] = about(
        "Other alleles of its locus, each with its chance.",
        called="chances of conversion",
        each="chance of conversion to {label}",
    )
    when: str = about(
        "A formula. The rule acts where it is not 0.", "1", called="condition for conversion"
    )
    place: Annotated[str, Word("germline", "embryo")] = about(
        "In the germline its formulas are about the parent, who does not change. In the embryo "
        "they are about the child, `mother(...)` and `father(...)`.",
        "germline",
        alias="in",
        called="place of conversion",
    )


Alleles: Any = either(all=(int, AlleleCount), each=(list, list[AlleleCount]))
Place: Any = either(block=(int, Locus), locus=(list, list[str]))
Loci: Any = either(count=(int, Locus), named=(dict, dict[str, Place]))


class Deme(Section):
    """One of several populations. Selection, mutation and mating act within each."""

    size: Positive = about(
        "Its weight in pooled results, and its multiple of `drift.size`.",
        1.0,
        called="relative size",
    )
    viability: Viability | None = about("Replaces the sweep's.", None, called="fitness landscape")
    initial: Distribution | None = about(
        "Replaces the sweep's.",
        None,
        called="start",
        each="starting weight of {label}",
        within="starting {inner}",
    )
    parameters: dict[str, Real] | None = about(
        "Each replaces the sweep's of that name.",
        None,
        called="set of parameters",
        each="parameter {label}",
    )


DemeCount = Annotated[int, Number(1, MAX_DEMES, whole=True, structural=True)]
AnyDeme = Annotated[Deme, BeforeValidator(lambda given: {} if given is None else given)]
Demes: Any = either(alike=(int, DemeCount), named=(dict, dict[str, AnyDeme]))


Stage = Annotated[str, Word("offspring", "adults")]
Softness = Annotated[str, Word("soft", "hard")]
_STAGE = "In generations: `offspring` (the default), or `adults`, who move before they mate."
_SELECTION = "In generations: with `hard`, each deme counts by its output. The default is `soft`."


class Dispersal(Section):
    """Movement between demes that are all alike in that."""

    kind: Annotated[str, Word("island", "line", "pool")] = about(
        "Immigrants come from every other deme, from the two neighbours, or from a pool to which "
        "each deme gives by its size.",
        "island",
        called="kind of dispersal",
    )
    rate: NonNegative = about(
        "The share of a deme that they replace in a unit of time.",
        0.0,
        called="dispersal rate",
        unit=RATE,
    )
    stage: Stage | None = about(_STAGE, None, called="stage that disperses")
    selection: Softness | None = about(_SELECTION, None, called="softness of selection")


class DispersalMatrix(Section):
    """A rate for each pair of demes."""

    kind: Annotated[str, Word("matrix")] = "matrix"
    rates: list[list[NonNegative]] = about(
        "`rates[a][b]`: the share of deme b that those from deme a replace in a unit of time.",
        called="matrix of dispersal rates",
        each="relative dispersal rate between demes {label}",
    )
    rate: NonNegative = about("Multiplies every entry.", 1.0, called="dispersal rate", unit=RATE)
    stage: Stage | None = about(_STAGE, None, called="stage that disperses")
    selection: Softness | None = about(_SELECTION, None, called="softness of selection")


AnyDispersal: Any = by_kind(Dispersal, DispersalMatrix)


class Population(Section):
    """The size of the population. It does not change the frequencies."""

    initial: Positive = about("At time 0.", called="starting population size", unit="individuals")
    crowding: NonNegative = about(
        "In continuous time, the death rate that each one adds.",
        0.0,
        called="death rate from each individual",
        unit=RATE,
    )
    growth: Positive | None = about(
        "In generations, the factor by which a small population grows at a mean fitness of 1. "
        "By default it is 1.",
        None,
        called="growth factor",
    )
    capacity: Positive | None = about(
        "In generations, the size at which such a population stays. By default there is no limit.",
        None,
        called="carrying capacity",
        unit="individuals",
    )


Repeats = Annotated[int, Number(1, MAX_EVENTS, whole=True, structural=True)]
_EVERY, _COUNT = "The time between its repeats.", "How many times it happens: once by default."


class Pulse(Section):
    """Migrants that arrive at one instant."""

    at: NonNegative = about("When.", called="time", unit=TIME)
    fraction: Probability = about("Their share of the deme, once they have come.", called="size")
    every: Positive | None = about(_EVERY, None, called="interval between repeats", unit=TIME)
    count: Repeats | None = about(_COUNT, None, called="number of repeats")


class Migration(Section):
    """Gene flow from a source that does not change."""

    source: Distribution = about(
        "The migrants' genotypes, in any form that `initial` takes.",
        called="source of the migrants",
        each="migrants' weight of {label}",
        within="migrants' {inner}",
    )
    rate: NonNegative = about(
        "Adds `rate (source - p)` to dp/dt.", 0.0, called="migration rate", unit=RATE
    )
    pulses: list[Pulse] = about(
        "Single arrivals.",
        [],
        max_length=MAX_EVENTS,
        called="set of pulses",
        each="{inner} of pulse {label}",
    )
    stage: Stage | None = about(
        _STAGE + " Adults add to the residents.", None, called="stage that migrates"
    )
    demes: Texts | None = about(
        "The demes that the migrants reach: all by default.",
        None,
        called="set of demes that migrants reach",
    )


class Change(Section):
    """Parameters that change at one instant, and stay so."""

    at: NonNegative = about("When.", called="time", unit=TIME)
    set: dict[str, Any] = about(
        "Key paths, or whole sections, with their new values.",
        called="new settings",
        each="new {label}",
    )
    every: Positive | None = about(_EVERY, None, called="interval between repeats", unit=TIME)
    count: Repeats | None = about(_COUNT, None, called="number of repeats")


class Sine(Section):
    """Adds `amplitude sin(2 pi t / period + phase)` to the parameter whose path is its key."""

    amplitude: Real = about(
        "In the parameter's units. A negative one starts downwards.", called="amplitude"
    )
    period: Positive = about("In units of time.", called="period", unit=TIME)
    phase: Real | None = about("In radians: 0 by default.", None, called="phase", unit="radians")


def _stop_form(given: Any) -> str:
    """Only what pydantic would read as true or false is taken for that."""
    try:
        TypeAdapter(bool).validate_python(given)
    except ValidationError:
        if str(given).strip().lower() != "fixation":
            raise Problem((), f"must be true, false or `fixation`, not {shown(given)}") from None
        return "<fixation>"
    return "<either>"


_STOP_FORM = Discriminator(_stop_form)
Stop = Annotated[
    Annotated[bool, Tag("<either>")] | Annotated[str, Word("fixation"), Tag("<fixation>")],
    _STOP_FORM,
    checked_by(_STOP_FORM),
]


class Drift(Section):
    """A finite population: Moran's process, or Wright-Fisher's under discrete dynamics."""

    size: Annotated[Any, Number(1, 10**15, whole=True)] = about(
        "The number of individuals in a deme of size 1.",
        called="population size",
        unit="individuals",
    )
    replicates: Annotated[int, Number(1, whole=True, structural=True)] = about(
        "The length of the dimension `replicate`.", 1, called="number of replicates"
    )
    seed: Seed = about("Names the random streams.", 0, called="seed of the drift")
    stop: Stop | None = about(
        "`true` ends a replicate once the target's haplotypes are fixed or lost, and `fixation` "
        "only once they are fixed.",
        None,
        called="rule for stopping",
    )


class TargetAllele(Section):
    """One allele's share of the copies at its locus."""

    allele: str = about("As `D` or as `site.D`.", called="target allele")


Target: Any = either(labels=(list, Texts), allele=(dict, TargetAllele))


class Analysis(Section):
    """What is measured."""

    onset: Annotated[Any, Number(1e-250, 1)] = about(
        "The target frequency that ends the wait time.", 0.1, called="onset frequency"
    )
    target: Target | None = about(
        "Genotypes; haplotypes; a formula for each type's weight, from 0 to 1; or an allele. "
        "By default, the fittest genotypes of each sex.",
        None,
        called="target",
    )
    settled: Positive = about(
        "A run has settled when all rates of change are below this.",
        1e-6,
        called="limit for having settled",
        unit=RATE,
    )
    entropy_production: bool = about(
        "False skips it, and its peaks.", True, called="measuring of entropy production"
    )
    equilibria: bool | None = about(
        "Also find every steady state.", None, called="search for steady states"
    )
    measures: dict[str, str] | None = about(
        "Names of your own, each with a formula.",
        None,
        called="set of measures",
        each="formula of {label}",
    )


Audited: Any = either(
    some=(int, Annotated[int, Number(0, whole=True, structural=True)]),
    all=(str, Annotated[str, Word("all")]),
)


class Solver(Section):
    """Accuracy."""

    rtol: Annotated[Any, Number(1e-13, 1e-3)] = about(
        "The relative error of a step.", 1e-8, called="solver's tolerance"
    )
    audit: Audited | None = about(
        "How many points are solved again as a check: 32, or fewer if they are dear.",
        None,
        called="number of audited points",
    )


Kind = Annotated[str, Word("X", "Y", "Z", "W", "maternal", "autosomal")]


class GenomeKeys(Section):
    loci: Loci | None = about(
        "The number of loci: 1, unless `alleles` lists more. Or their names, with their alleles. "
        "One name may have a number instead, for a block of so many loci with two alleles.",
        None,
        called="number of loci",
        each="size of the locus {label}",
    )
    alleles: Alleles = about(
        "Alleles at each locus: one count for all, or a list.",
        2,
        called="number of alleles",
        each="number of alleles at locus {label}",
    )
    ploidy: Annotated[int, Number(1, 6, whole=True, structural=True)] | None = about(
        "The haplotypes in a genotype: 1, 2 (the default), 4 or 6.", None, called="ploidy"
    )
    sexes: bool | None = about(
        "Females and males. By default everyone is both.", None, called="presence of two sexes"
    )
    inheritance: dict[str, Kind] | None = about(
        "The loci that are not autosomal, each with `X`, `Y`, `Z`, `W` or `maternal`.",
        None,
        called="inheritance",
        each="inheritance of {label}",
    )


class Model(GenomeKeys):
    """The keys that define a point. Any of them can be swept."""

    parameters: dict[str, Real] | None = about(
        "Names with numbers, for all formulas and measures.",
        None,
        called="set of parameters",
        each="parameter {label}",
    )
    viability: Viability = about(
        "Selection: a section, or just a formula or a number. By default all are 1.",
        {"c": 1.0},
        validate_default=True,
        called="fitness landscape",
    )
    mutation: AnyMutation = about(
        "By default there is none.", {}, validate_default=True, called="model of mutation"
    )
    recombination: AnyRecombination = about(
        "`free` for unlinked loci, or a section.",
        {"rate": 0.0},
        validate_default=True,
        called="model of recombination",
    )
    reproduction: Reproduction = about(
        "Mating.", {}, validate_default=True, called="mode of reproduction"
    )
    conversion: list[ConversionRule] | None = about(
        "Gene drive and biased gene conversion.",
        None,
        max_length=MAX_EVENTS,
        called="gene conversion",
        each="{inner} in rule {label}",
    )
    initial: Distribution = about(
        "The state at time 0: genotypes with their weights, or one of the other forms.",
        "uniform",
        called="start",
        each="starting weight of {label}",
        within="starting {inner}",
    )
    population: Population | None = about(
        "Also follow the size of the population.", None, called="model of population size"
    )
    dynamics: Annotated[str, Word("continuous", "discrete")] = about(
        "Continuous time, or generations.", "continuous", called="model of time"
    )
    demes: Demes | None = about(
        "How many there are, or their names, each with its settings.",
        None,
        called="number of demes",
        each="{inner} of the deme {label}",
    )
    dispersal: AnyDispersal | None = about(
        "Movement between the demes.", None, called="model of dispersal"
    )
    migration: Migration | None = about(
        "Gene flow from outside, and releases.", None, called="gene flow from outside"
    )
    schedule: list[Change] = about(
        "Changes at given times.",
        [],
        max_length=MAX_EVENTS,
        called="schedule",
        each="{inner} of change {label}",
    )
    forcing: dict[str, Sine] = about(
        "Key paths, each with a sine to add.",
        {},
        called="periodic change",
        each="{inner} of the swing in the {label}",
    )
    drift: Drift | None = about("A finite population.", None, called="model of drift")
    analysis: Analysis = about(
        "What is measured.", {}, validate_default=True, called="choice of measurements"
    )
    solver: Solver = about("Accuracy.", {}, validate_default=True, called="accuracy")
