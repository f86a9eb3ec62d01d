"""The model's keys. These classes are the one source of defaults, JSON Schema and reference."""

from difflib import get_close_matches
from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag, TypeAdapter, ValidationError

from evo.config.errors import Problem, shown
from evo.config.schema.fields import Number, Section, Word
from evo.limits import MAX_DEMES, MAX_EVENTS

Real = Annotated[Any, Number()]
NonNegative = Annotated[Any, Number(0)]
Positive = Annotated[Any, Number(0, strict=True)]
Probability = Annotated[Any, Number(0, 1)]
Seed = Annotated[Any, Number(0, 2**53 - 1, whole=True)]  # a point's key holds it as a float64
Locus = Annotated[int, Number(1, whole=True, structural=True)]
AlleleCount = Annotated[int, Number(2, whole=True, structural=True)]
_COLUMN = "The heading of the column to read, where the file has several."


def about(text: str, default: Any = ..., **more: Any) -> Any:
    return Field(default, description=text, **more)


class Quadratic(Section):
    """Viability a z^2 + b z + c, where z combines the values s of the haplotypes."""

    kind: Annotated[str, Word("quadratic")] = "quadratic"
    a: Real = about("Curvature.", 0.0)
    b: Real = about("Slope.", 0.0)
    c: Real = about("Viability at z = 0.", 0.0)
    combine: Annotated[str, Word("mean", "sum")] = about("How z is made of those s.", "mean")


class Multiplicative(Section):
    """Each locus gives a factor 1, 1 + hs or 1 + s as none, half or all copies are mutant."""

    kind: Annotated[str, Word("multiplicative")] = "multiplicative"
    s: Real = about("Selection coefficient.")
    h: Real = about("Dominance.", 0.5)


class Table(Section):
    """A viability for each genotype."""

    kind: Annotated[str, Word("table")] = "table"
    values: dict[str, Real] | None = about("Genotypes with their viabilities.", None)
    file: str | None = about("A table file, in place of `values`.", None)
    column: str | None = about(_COLUMN, None)
    default: Real | None = about("The viability of every genotype that is left out.", None)
    combine: Annotated[str, Word("product", "mean")] | None = about(
        "The entries are haplotypes' values, and a genotype has their product or their mean.", None
    )


class SpinGlass(Section):
    """Random pairwise epistasis. The fittest genotype has viability 1."""

    kind: Annotated[str, Word("spin_glass")] = "spin_glass"
    seed: Seed = about("Names the landscape.", 0)
    strength: NonNegative = about("Scale of the couplings between loci.", 0.1)
    field: NonNegative = about("Scale of the loci's own effects.", 0.0)


class Formula(Section):
    """A viability worked out from each genotype's alleles. See organisms.md."""

    kind: Annotated[str, Word("formula")] = "formula"
    expression: str = about("The formula, such as `1 - s * n`.")
    parameters: dict[str, Real] = about("Its own names, each with a number.", {})


_BY_LOCUS = "One factor for each locus, by which its rates are multiplied."
_INDEPENDENT = "In generations, every copy of an allele mutates on its own, so several can at once."


class Mutation(Section):
    """Mutation at one rate."""

    kind: Annotated[str, Word("uniform", "stepwise", "haplotype")] = about(
        "An allele becomes each other allele of its locus, or each neighbouring one; "
        "or a haplotype becomes each other haplotype.",
        "uniform",
    )
    rate: NonNegative = about("The rate v of each such change.", 0.0)
    by_locus: list[NonNegative] | None = about(_BY_LOCUS, None)
    independent: bool | None = about(_INDEPENDENT, None)


class MutationMatrix(Section):
    """A rate for each pair of alleles, the same at every locus."""

    kind: Annotated[str, Word("matrix")] = "matrix"
    rates: list[list[Real | None]] | None = about("`rates[from][to]`, with a diagonal of 0.", None)
    file: str | None = about("A table file, in place of `rates`.", None)
    column: str | None = about(_COLUMN, None)
    rate: NonNegative = about("Multiplies every entry.", 1.0)
    by_locus: list[NonNegative] | None = about(_BY_LOCUS, None)
    independent: bool | None = about(_INDEPENDENT, None)


def _by_kind(*sections: type[Section]) -> Any:
    """One of these, picked by its `kind`, or where that is left out, by the keys that it has."""

    def tag(given: Any) -> str:
        given = given if isinstance(given, dict) else {}
        kinds = {k: s for s in sections for k in s.model_fields["kind"].metadata[0].words}
        if "kind" in given:
            try:
                return f"<{kinds[Word(*kinds).check(given['kind'])].__name__}>"
            except Problem as problem:
                raise Problem(("kind",), problem.message) from None
        return f"<{max(sections, key=lambda s: len(given.keys() & s.names())).__name__}>"

    forms: Any = (Annotated[section, Tag(f"<{section.__name__}>")] for section in sections)
    return Annotated[reduce(or_, forms), Discriminator(tag), _checked_by(Discriminator(tag))]


def _checked_by(discriminator: Discriminator) -> BeforeValidator:
    """Pydantic gives a place only to the errors of validators, so let one meet them first."""

    def check(given: Any) -> Any:
        discriminator.discriminator(given)  # type: ignore[operator]
        return given

    return BeforeValidator(check)


LANDSCAPES = (Quadratic, Multiplicative, Table, SpinGlass, Formula)
Viability: Any = _by_kind(*LANDSCAPES)
AnyMutation: Any = _by_kind(Mutation, MutationMatrix)


class Segment(Section):
    """Loci that the two haplotypes of a parent swap."""

    first: Locus = about("The first locus, counted from 1.", alias="from")
    to: Locus = about("The last locus.")
    probability: Probability = about("The probability of this swap.")


def _either(**forms: tuple[type, Any]) -> Any:
    """The form that goes with the type of what is given, or else the first."""

    def tag(given: Any) -> str:
        fitting = (name for name, (kind, _) in forms.items() if isinstance(given, kind))
        return f"<{next(fitting, next(iter(forms)))}>"

    tagged: Any = (Annotated[form, Tag(f"<{name}>")] for name, (_, form) in forms.items())
    return Annotated[reduce(or_, tagged), Discriminator(tag)]


Fraction = Annotated[Any, Number(0, 0.5)]
Fractions: Any = _either(all=(float, Fraction), each=(list, list[Fraction]))


class Recombination(Section):
    """One of these keys. With `rate` or `segments` a gamete has at most one swap."""

    rate: Probability | None = about(
        "The probability of one crossover between a given pair of adjacent loci.", None
    )
    segments: list[Segment] | None = about("Each swap, with its probability.", None)
    fractions: Fractions | None = about(
        "Independent crossovers: the recombination fraction of all adjacent loci, or of each pair.",
        None,
    )
    centimorgans: list[Real] | None = about("A genetic map: each locus's position.", None)


AnyRecombination: Any = _either(
    linked=(dict, Recombination), free=(str, Annotated[str, Word("free")])
)


class Reproduction(Section):
    """How individuals are born. By default they mate at random."""

    rate: NonNegative = about(
        "r, the rate at which an individual is replaced by a child of two gametes: about 1 for an "
        "organism that always has sex, and 0.01 for a mostly clonal one. "
        "A discrete generation lasts 1/r.",
        1.0,
    )
    selfing: Probability | None = about("The share of those births with a single parent.", None)
    clonal: Probability | None = about(
        "In generations, the share of offspring that are copies of their parent.", None
    )


class ConversionRule(Section):
    """Copies of an allele that become others before meiosis. The parent itself stays as it is."""

    old: str = about("The allele, as `W` or as `site.W`.", alias="from")
    to: dict[str, Probability] = about("Other alleles of its locus, each with its chance.")
    when: str = about("A formula of the parent. The rule acts where it is not 0.", "1")
    place: Annotated[str, Word("germline")] = about("Where it happens.", "germline", alias="in")


def _weight_form(given: Any) -> str:
    return "<rest>" if isinstance(given, str) and given.strip().lower() == "rest" else "<number>"


Weight = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[str, Word("rest"), Tag("<rest>")],
    Discriminator(_weight_form),
]
Weights = dict[str, Weight]


class HardyWeinberg(Section):
    """Random union of haplotypes."""

    hardy_weinberg: Weights = about("Haplotypes with their weights. One may be `rest`.")


class WeightsFile(Section):
    """Genotype weights from a file."""

    file: str = about("A table file.")
    column: str | None = about(_COLUMN, None)


def _form(given: Any) -> str:
    if isinstance(given, str) and given.strip().lower() == "uniform":
        return "<uniform>"
    if not isinstance(given, dict):
        forms = "`uniform`, {A1/A1: 1}, {hardy_weinberg: {A1: 1}} or {file: F}"
        raise Problem((), f"must have the form {forms}, not {shown(given)}")
    # A label may begin with any letter, so what a key holds tells more than its spelling.
    if "hardy_weinberg" in given or any(isinstance(value, dict) for value in given.values()):
        return "<hardy_weinberg>"
    texts = [key for key, value in given.items() if isinstance(value, str) and "/" not in key]
    return "<file>" if "file" in given or get_close_matches("file", texts, 1, 0.7) else "<weights>"


_FORM = Discriminator(_form)
Distribution = Annotated[
    Annotated[str, Word("uniform"), Tag("<uniform>")]
    | Annotated[Weights, Tag("<weights>")]
    | Annotated[HardyWeinberg, Tag("<hardy_weinberg>")]
    | Annotated[WeightsFile, Tag("<file>")],
    _FORM,
    _checked_by(_FORM),
]
Alleles: Any = _either(all=(int, AlleleCount), each=(list, list[AlleleCount]))
Loci: Any = _either(count=(int, Locus), named=(dict, dict[str, list[str]]))


class Deme(Section):
    """One of several populations. Selection, mutation and mating act within each."""

    size: Positive = about("Its weight in pooled results, and its multiple of `drift.size`.", 1.0)
    viability: Viability | None = about("Replaces the sweep's.", None)
    initial: Distribution | None = about("Replaces the sweep's.", None)


DemeCount = Annotated[int, Number(1, MAX_DEMES, whole=True, structural=True)]
AnyDeme = Annotated[Deme, BeforeValidator(lambda given: {} if given is None else given)]
Demes: Any = _either(alike=(int, DemeCount), named=(dict, dict[str, AnyDeme]))


class Dispersal(Section):
    """Movement between demes that are all alike in that."""

    kind: Annotated[str, Word("island", "line")] = about(
        "Immigrants come from every other deme, or from the two neighbours.", "island"
    )
    rate: NonNegative = about("The share of a deme that they replace in a unit of time.", 0.0)


class DispersalMatrix(Section):
    """A rate for each pair of demes."""

    kind: Annotated[str, Word("matrix")] = "matrix"
    rates: list[list[NonNegative]] = about(
        "`rates[a][b]`: the share of deme b that individuals from deme a replace in a unit of time."
    )
    rate: NonNegative = about("Multiplies every entry.", 1.0)


AnyDispersal: Any = _by_kind(Dispersal, DispersalMatrix)


class Population(Section):
    """The total population P, with dP/dt = (r - mean death rate - crowding P) P."""

    initial: Positive = about("P at time 0.")
    crowding: NonNegative = about("The death rate that each individual adds.", 0.0)


class Pulse(Section):
    """Migrants that arrive at one instant."""

    at: NonNegative = about("When.")
    fraction: Probability = about("The share of the population that they replace.")


class Migration(Section):
    """Gene flow from a source that does not change."""

    source: Distribution = about("The migrants' genotypes, in any form that `initial` takes.")
    rate: NonNegative = about("Adds `rate (source - p)` to dp/dt.", 0.0)
    pulses: list[Pulse] = about("Single arrivals.", [], max_length=MAX_EVENTS)


class Change(Section):
    """Parameters that change at one instant, and stay so."""

    at: NonNegative = about("When.")
    set: dict[str, Any] = about("Key paths, or whole sections, with their new values.")


class Sine(Section):
    """Adds `amplitude sin(2 pi t / period)` to the parameter whose path is its key."""

    amplitude: Real = about("In the parameter's units. A negative one starts downwards.")
    period: Positive = about("In units of time.")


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
    _checked_by(_STOP_FORM),
]


class Drift(Section):
    """A finite population: Moran's process, or Wright-Fisher's under discrete dynamics."""

    size: Annotated[Any, Number(1, 10**15, whole=True)] = about(
        "The number of individuals in a deme of size 1."
    )
    replicates: Annotated[int, Number(1, whole=True, structural=True)] = about(
        "The length of the dimension `replicate`.", 1
    )
    seed: Seed = about("Names the random streams.", 0)
    stop: Stop | None = about(
        "`true` ends a replicate once the target's haplotypes are fixed or lost, and `fixation` "
        "only once they are fixed.",
        None,
    )


Texts = Annotated[
    list[str],
    BeforeValidator(
        lambda given: [given] if isinstance(given, str) else given,
        json_schema_input_type=list[str] | str,
    ),
]


class Analysis(Section):
    """What is measured."""

    onset: Annotated[Any, Number(0, 1, strict=True)] = about(
        "The target frequency that ends the wait time.", 0.1
    )
    target: Texts | None = about(
        "Genotypes, or else haplotypes. By default, the fittest genotypes.", None
    )
    settled: Positive = about("A run has settled when all rates of change are below this.", 1e-6)
    entropy_production: bool = about("False skips it, and its peaks.", True)
    equilibria: bool | None = about("Also find every steady state.", None)
    measures: dict[str, str] | None = about("Names of your own, each with a formula.", None)


Audited: Any = _either(
    some=(int, Annotated[int, Number(0, whole=True, structural=True)]),
    all=(str, Annotated[str, Word("all")]),
)


class Solver(Section):
    """Accuracy."""

    rtol: Annotated[Any, Number(1e-13, 1e-3)] = about("The relative error of a step.", 1e-8)
    audit: Audited | None = about(
        "How many points are solved again as a check: 32, or fewer if they are dear.", None
    )


class GenomeKeys(Section):
    loci: Loci | None = about(
        "The number of loci: 1, unless `alleles` lists more. Or their names, with their alleles.",
        None,
    )
    alleles: Alleles = about("Alleles at each locus: one count for all, or a list.", 2)
    ploidy: Annotated[int, Number(1, 6, whole=True, structural=True)] | None = about(
        "The haplotypes in a genotype: 1, 2 (the default), 4 or 6.", None
    )


class Model(GenomeKeys):
    """The keys that define a point. Any of them can be swept."""

    viability: Viability = about(
        "Selection. By default all are 1.", {"c": 1.0}, validate_default=True
    )
    mutation: AnyMutation = about("By default there is none.", {}, validate_default=True)
    recombination: AnyRecombination = about(
        "`free` for unlinked loci, or a section.", {"rate": 0.0}, validate_default=True
    )
    reproduction: Reproduction = about("Mating.", {}, validate_default=True)
    conversion: list[ConversionRule] | None = about(
        "Gene drive and biased gene conversion.", None, max_length=MAX_EVENTS
    )
    initial: Distribution = about(
        "The state at time 0: genotypes with their weights, or one of the other forms.", "uniform"
    )
    population: Population | None = about("Also follow the total population.", None)
    dynamics: Annotated[str, Word("continuous", "discrete")] = about(
        "Continuous time, or generations.", "continuous"
    )
    demes: Demes | None = about("How many there are, or their names, each with its settings.", None)
    dispersal: AnyDispersal | None = about("Movement between the demes.", None)
    migration: Migration | None = about("Gene flow from outside, into every deme.", None)
    schedule: list[Change] = about("Changes at given times.", [], max_length=MAX_EVENTS)
    forcing: dict[str, Sine] = about("Key paths, each with a sine to add.", {})
    drift: Drift | None = about("A finite population.", None)
    analysis: Analysis = about("What is measured.", {}, validate_default=True)
    solver: Solver = about("Accuracy.", {}, validate_default=True)
