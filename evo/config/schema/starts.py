"""The forms of `initial` and of `migration.source`."""

from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from evo.config.errors import Problem, shown
from evo.config.schema.fields import Section, Word
from evo.config.schema.forms import COLUMN, NonNegative, Probability, about, checked_by, either


def _weight_form(given: Any) -> str:
    return "<rest>" if isinstance(given, str) and given.strip().lower() == "rest" else "<number>"


Weight = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[str, Word("rest"), Tag("<rest>")],
    Discriminator(_weight_form),
]
Weights = dict[str, Weight]


class HardyWeinberg(Section):
    """Random union of haplotypes."""

    hardy_weinberg: Weights = about(
        "Haplotypes with their weights. One may be `rest`.",
        called="haplotype frequencies",
        each="weight of {label}",
    )


class WeightsFile(Section):
    """Genotype weights from a file."""

    file: str = about("A table file.", called="table of genotypes")
    column: str | None = about(COLUMN, None, called="column of genotypes")


Frequencies: Any = either(all=(float, Probability), each=(dict, dict[str, Probability]))


class AlleleFrequency(Section):
    """Hardy-Weinberg proportions, and no linkage disequilibrium."""

    allele_frequency: Frequencies = about(
        "Alleles with their frequencies. Each locus's first allele has the rest. One number is the "
        "frequency of the second allele at every locus.",
        called="allele frequency",
        each="frequency of {label}",
    )


def is_by_sex(given: dict[str, Any]) -> bool:
    """Whether a start is given for each sex. A haploid's allele could be called `male` too."""
    starts = (key for key, x in given.items() if isinstance(x, dict) or str(x).lower() == "uniform")
    return any(get_close_matches(key.lower(), ("female", "male"), 1, 0.8) for key in starts)


def _form(given: Any) -> str:
    if isinstance(given, str) and given.strip().lower() == "uniform":
        return "<uniform>"
    if not isinstance(given, dict):
        forms = (
            "`uniform`, {A1/A1: 1}, {allele_frequency: 0.1}, {hardy_weinberg: {A1: 1}} or {file: F}"
        )
        raise Problem((), f"must have the form {forms}, not {shown(given)}")
    if is_by_sex(given):
        return "<by_sex>"
    if get_close_matches("allele_frequency", [key for key in given if "/" not in key], 1, 0.8):
        return "<allele_frequency>"
    # A label may begin with any letter, so what a key holds tells more than its spelling.
    if "hardy_weinberg" in given or any(isinstance(value, dict) for value in given.values()):
        return "<hardy_weinberg>"
    texts = [key for key, value in given.items() if isinstance(value, str) and "/" not in key]
    return "<file>" if "file" in given or get_close_matches("file", texts, 1, 0.7) else "<weights>"


def _form_of_one_sex(given: Any) -> str:
    if (form := _form(given)) == "<by_sex>":
        raise Problem((), "is already the start of one sex; give its genotypes")
    return form


_OneStart = (
    Annotated[str, Word("uniform"), Tag("<uniform>")]
    | Annotated[Weights, Tag("<weights>")]
    | Annotated[AlleleFrequency, Tag("<allele_frequency>")]
    | Annotated[HardyWeinberg, Tag("<hardy_weinberg>")]
    | Annotated[WeightsFile, Tag("<file>")]
)
_OF_ONE_SEX, _FORM = Discriminator(_form_of_one_sex), Discriminator(_form)
StartOfOneSex: Any = Annotated[_OneStart, _OF_ONE_SEX, checked_by(_OF_ONE_SEX)]


class BySex(Section):
    """A start for each sex. With one of them given, there is no other."""

    female: StartOfOneSex | None = about(
        "In any of the other forms. It is normalised.",
        None,
        called="genotypes of females",
        each="weight of {label} in females",
        within="{inner} in females",
    )
    male: StartOfOneSex | None = about(
        "The same.",
        None,
        called="genotypes of males",
        each="weight of {label} in males",
        within="{inner} in males",
    )
    males: Probability | None = about(
        "Their share, where both are given: 0.5 by default.", None, called="share of males"
    )


Distribution: Any = Annotated[
    _OneStart | Annotated[BySex, Tag("<by_sex>")], _FORM, checked_by(_FORM)
]
