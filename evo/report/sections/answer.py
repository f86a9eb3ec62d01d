"""The rule `answer`: the result that varies most, or that the study names, and its pictures."""

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, WAITS, Caveat
from evo.report import figures
from evo.report.data.courses import pictures_of
from evo.report.data.quantities import RARE, offered, quantity_of
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import part
from evo.report.sections.effects import effects
from evo.report.sections.examples import along_the_answer, draw_course, draw_examples
from evo.report.sections.fixation import is_the_question, probability_in_words
from evo.report.sections.regions import is_exact, region
from evo.report.sections.section import Section
from evo.report.sections.telling import sentences_on

MOST_CHOSEN = 4
EXTRAS = [str(n + 1) for n in range(1, MOST_CHOSEN)]
EXTRAS += ["alleles", "sexes", "cline", "population", "mutations"]
#: How much a result counts for, if it varies as much as another. An allele's frequency has 0.9.
_INTEREST = {"stable_equilibrium_count": 1.5, "wait_time": 1.0, "final_fst": 0.95}
_INTEREST |= {"least_population": 0.6}
_INTEREST |= {"final_heterozygosity": 0.5, "load": 0.4, "peak_height": 0.1, "relaxation_time": 0.1}
_OF_A_MEASURE, _OF_AN_ALLELE = 2.0, 0.9
#: What a reader must know before any number: how each sentence starts, and what follows it.
_LEADING = {
    Caveat.POPULATION_BELOW_ONE: (
        "The population falls below one individual and dies out",
        "Its frequencies after that have no meaning.",
    ),
    Caveat.EXTINCT: (
        "The population dies out",
        "Final frequencies, and what moves them, are those of the survivors alone.",
    ),
    Caveat.SEX_BELOW_ONE: (
        "One sex ends below one individual",
        "A real population would then have died out, whatever is said of its size.",
    ),
    Caveat.RESTS_ON_SYMMETRY: (
        "The run rests on a state that holds only while the loci are exactly alike",
        "Loci that differed ever so slightly would leave it.",
    ),
}
_OF_A_SEARCH = (Caveat.START_PASSES_HALF, Caveat.THRESHOLD_ROUGH)


def _variation(quantity: Quantity, name: str, is_a_frequency: bool) -> float:
    """From 0 for a constant to 1 for a result that changes threefold, or by 0.3 of a frequency."""
    known = quantity.values[quantity.is_ordinary]
    if not quantity.varies or not known.size:
        return 0.0
    if name in WAITS and quantity.is_missing.any():
        return 1.0
    low, high, largest = known.min(), known.max(), np.abs(known).max()
    relative = np.log(high / low) / np.log(3) if low > 0 else (high - low) / (largest or 1)
    if name not in WAITS and largest <= 1e-9:  # too small to be of interest
        relative = 0.0
    if is_a_frequency:
        relative = max(relative, (high - low) / 0.3)
    return float(np.clip(relative, 0.01, 1))


def _most_varied(results: SweepResults) -> list[str]:
    interest = dict.fromkeys(results.user_measures, _OF_A_MEASURE) | _INTEREST
    interest |= dict.fromkeys(results.alleles, _OF_AN_ALLELE)
    # Waits say little where the target seldom takes over, or is not the same throughout.
    seldom = (results["takeover_time"] > 0).mean() < 0.2
    may_differ = results.has_drift and "target_s" in results
    if seldom or (may_differ and results.differ("target_s", results["target_s"])):
        interest["wait_time"] /= 2
    names = [name for name in offered(results) if name in interest]
    scores = {
        name: interest[name] * _variation(quantity_of(results, name), name, name in results.alleles)
        for name in names
    }
    return [name for name in sorted(scores, key=lambda name: -scores[name]) if scores[name]][:1]


def _in_focus(results: SweepResults, focus: list[str]) -> list[str]:
    """The results that `focus` names. `final_` is optional; `allele_frequency` is each allele's."""
    known, found, columns = offered(results), [], results.allele_columns
    # The last allele of a locus is the likeliest to be the new one.
    in_order = sorted(columns, key=lambda x: (columns[x].place[0], -columns[x].place[-1]))
    for name in focus:
        exact = [x for x in (f"final_{name}", name) if x in known]
        found += exact[:1] or [x for x in in_order if x.startswith((name, f"final_{name}"))]
    return list(dict.fromkeys(found))


def _asked_for(results: SweepResults) -> list[str]:
    """The question of a sweep that has one."""
    if "threshold" in results:
        return ["threshold"]
    return ["fixation_probability"] if is_the_question(results) else []


def _unvarying(results: SweepResults) -> list[str]:
    """What to tell where every point ends alike: the user's measures, and the alleles that stay."""
    known = [name for name in results.alleles if np.isfinite(results[name]).any()]
    present = [name for name in known if np.nanmax(results[name]) > RARE] or known[-1:]
    return [*results.user_measures, *(present or ["final_mean_s"])]


def _leading_caveats(results: SweepResults) -> list[str]:
    paragraphs = []
    for caveat, (what, consequence) in _LEADING.items():
        if (holds := results.has_caveat(caveat)).any():
            where = f" in {part(int(holds.sum()), results.solved, results.noun)}"
            which = [] if results.has_drift else region(results.axes, holds, results.failed)
            first = f"{what}{where if results.size > 1 else ''}."
            paragraphs.append(" ".join([first, *which, consequence]))
    return paragraphs


def _tell(results: SweepResults, section: Section, name: str, quantity: Quantity) -> None:
    if name == "fixation_probability":
        section.headlines.append(probability_in_words(results))
        return
    said = " ".join(section.headlines)
    sentences = [
        "These are the same points as above."
        if is_exact(sentence) and sentence in said
        else sentence
        for sentence in sentences_on(results, name, quantity)
    ]
    paragraphs = [" ".join(sentences)]
    if name == "threshold":
        paragraphs[:0] = [CAVEAT_TEXTS[x] for x in _OF_A_SEARCH if results.has_caveat(x).any()]
        section.unscoped += paragraphs
    section.headlines += paragraphs


def _draw(section: Section, part: str, name: str, quantity: Quantity) -> None:
    drawing = figures.overview(quantity, f"The {quantity.label}.", prefer_lines=True)
    section.figure(part, drawing, shows=name)


def summarise(results: SweepResults, section: Section) -> None:
    names = []
    if results.solved:
        names = _in_focus(results, section.options.get("focus") or [])
        names = names or _asked_for(results) or _most_varied(results) or _unvarying(results)
    quantities = {name: quantity_of(results, name) for name in names[:MOST_CHOSEN]}
    rows = [
        (name, effect.axis.key, effect.size, effect.words)
        for name, quantity in quantities.items()
        for effect in effects(quantity)[0]
    ]
    columns = np.array(rows, object).reshape(-1, 4).T
    section.points(dict(zip(("variable", "key", "size", "effect"), columns, strict=True)))
    if not quantities:
        section.does_not_apply("No point was solved.")
        return
    section.headlines += _leading_caveats(results)
    for name, quantity in quantities.items():
        _tell(results, section, name, quantity)
    varied = {name: quantity for name, quantity in quantities.items() if quantity.varies}
    section.opens_on = next(iter(varied), None)
    parts = dict(zip(varied, ["", *EXTRAS], strict=False))
    for name in list(varied)[:1]:
        _draw(section, parts[name], name, varied[name])
    if not varied:
        is_alone = results.size == 1
        section.figure("", draw_examples(results, results["wait_time"]) if is_alone else None)
    if pictures := pictures_of(results):
        examples = along_the_answer(results, next(iter((varied or quantities).values())))
        for course in pictures:
            section.figure(course.picture, draw_course(results, course, examples))
    for name in list(varied)[1:]:
        _draw(section, parts[name], name, varied[name])
