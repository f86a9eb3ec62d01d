"""The rule `answer`: the result that varies most, or that the study names, and what moves it."""

from dataclasses import replace

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import differ, listed, number, part, spread
from evo.report.sections.effects import Effect, effects
from evo.report.sections.ensembles import Ensemble, ensemble_of
from evo.report.sections.examples import draw_examples
from evo.report.sections.mutations import draw_mutations
from evo.report.sections.section import Section

MOST_CHOSEN = 4
EXTRAS = [str(n + 1) for n in range(1, MOST_CHOSEN)] + ["mutations"]
_WAITS = {"wait_time": "wait time", "takeover_time": "takeover time"}
_FREQUENCY = "final_allele_frequency"
#: How much a result counts for, if it varies as much as another. An allele's frequency has 0.9.
_INTEREST = {"threshold": 1e3, "stable_equilibrium_count": 1.5, "wait_time": 1.0, "final_fst": 0.95}
_INTEREST |= {"least_population": 0.6}
_INTEREST |= {"final_heterozygosity": 0.5, "load": 0.4, "peak_height": 0.1, "relaxation_time": 0.1}
_OF_A_MEASURE, _OF_AN_ALLELE = 2.0, 0.9
_SEEN = 1e-12  # a smaller frequency is as good as 0


def _pooled(
    values: Floats, ensemble: Ensemble, is_wait: bool
) -> tuple[Floats, tuple[str, Floats, Floats]]:
    """Each group's median wait with its quartiles, or else its mean with a 95% interval."""
    if is_wait:
        median, low, high = ensemble.quantiles(values, (0.5, 0.25, 0.75))
        return median, ("quartiles", low, high)
    runs = values[ensemble.rows]
    known = np.where(np.isfinite(runs).any(axis=1), np.isfinite(runs).sum(axis=1), np.nan)
    mean = np.nansum(runs, axis=1) / known
    squares = np.nansum((runs - mean[:, None]) ** 2, axis=1)
    error = 1.96 * np.sqrt(squares / known / np.maximum(known - 1, 1))
    low = np.maximum(mean - error, np.fmin.reduce(runs, axis=1))
    return mean, ("95% interval", low, mean + error)


def quantity_of(results: SweepResults, name: str) -> Quantity:
    """A result as it is told and drawn. Runs that differ by chance alone are pooled."""
    values = results[name].astype(float)
    label = _WAITS.get(name) or results.long_name(name)
    if name == "threshold":
        label = f"threshold of {results.setting('threshold.key')}"
    if name.startswith(_FREQUENCY):
        values[values < _SEEN] = 0.0
    missing = results.not_reached(name) if name in _WAITS else "not defined"
    zero = "there from the start" if name in _WAITS else None
    if classes := results.classes(name):
        values[results.failed] = np.nan
        return Quantity(name, results.axes, values, results.failed, "", classes=tuple(classes))
    noise = results.resolution(name, values)
    if (ensemble := ensemble_of(results)) is None:
        return Quantity(label, results.axes, values, results.failed, missing, zero, noise=noise)
    values, band = _pooled(values, ensemble, name in _WAITS)
    label = f"{'median' if name in _WAITS else 'mean'} {label}"
    failed = np.asarray(ensemble.failed.all(axis=1)) | (ensemble.cut_short & (name in _WAITS))
    # The usual width of a 95% interval, which for a median of n is 3.6 / sqrt(n) quartile ranges.
    widths = (band[2] - band[1]) * (3.6 / ensemble.rows.shape[1] ** 0.5 if name in _WAITS else 1)
    chance = float(np.median(widths[widths > 0])) if (widths > 0).any() else 0.0
    pooled = Quantity(label, ensemble.axes, values, failed, missing, zero, noise=noise)
    return replace(pooled, band=band, failure=ensemble.failure, chance=chance)


def _variation(quantity: Quantity, name: str) -> float:
    """From 0 for a constant to 1 for a result that changes threefold, or by 0.3 of a frequency."""
    known = quantity.values[quantity.is_ordinary]
    if not quantity.varies or not known.size:
        return 0.0
    if name in _WAITS and quantity.is_missing.any():
        return 1.0
    low, high, largest = known.min(), known.max(), np.abs(known).max()
    relative = np.log(high / low) / np.log(3) if low > 0 else (high - low) / (largest or 1)
    if name not in (*_WAITS, "threshold") and largest <= 1e-9:  # too small to be of interest
        relative = 0.0
    if name.startswith(_FREQUENCY):
        relative = max(relative, (high - low) / 0.3)
    return float(np.clip(relative, 0.01, 1))


def _most_varied(results: SweepResults) -> list[str]:
    interest = dict.fromkeys(results.user_measures, _OF_A_MEASURE) | _INTEREST
    interest |= {name: _OF_AN_ALLELE for name in results.derived if name.startswith(_FREQUENCY)}
    # Waits say little where the target seldom takes over, or is not the same throughout.
    seldom = (results["takeover_time"] > 0).mean() < 0.2
    may_differ = results.has_drift and "target_s" in results
    if seldom or (may_differ and results.differ("target_s", results["target_s"])):
        interest["wait_time"] /= 2
    offered = (name for name in interest if name in results or name in results.derived)
    scores = {
        name: interest[name] * _variation(quantity_of(results, name), name) for name in offered
    }
    return [name for name in sorted(scores, key=lambda name: -scores[name]) if scores[name]][:1]


def _chosen(results: SweepResults, focus: list[str]) -> list[str]:
    """The results that `focus` names. `final_` is optional; `allele_frequency` is each allele's."""
    offered = [*results.summaries, *results.derived]
    found = []
    for name in focus:
        exact = [x for x in (f"final_{name}", name) if x in offered]
        family = [x for x in reversed(results.derived) if x.startswith((name, f"final_{name}"))]
        found += exact[:1] or family
    return list(dict.fromkeys(found))[:MOST_CHOSEN]


def _constant(values: Floats, noise: float) -> str:
    """Values that do not differ, in words."""
    if 0 < np.abs(values).max() <= noise:
        return "0, within the solver's error,"
    return number(np.median(values), 4) if np.ptp(values) <= noise else spread(values, 4)


def _range(quantity: Quantity, name: str) -> str:
    """The sentence on which values a result takes, and where it has none."""
    known = quantity.values[np.isfinite(quantity.values)]
    if quantity.classes:
        names = [quantity.classes[int(n)].replace("_", " ") for n in np.unique(known)]
        return f"The {quantity.label} is {' or '.join(names)}."
    absent = int(quantity.is_missing.sum())
    noun = "combination of parameters" if quantity.band else "point"
    nouns = "combinations of parameters" if quantity.band else "points"
    rest = "it is not defined"
    if name in _WAITS:
        rest = "the target " + quantity.missing.replace("\n", " ")
        rest += " in most runs" if quantity.band else ""
    if not known.size and quantity.failed.all():
        return f"There is no {quantity.label}, since drift.stop ended runs too early to tell."
    if not known.size:
        return f"There is no {quantity.label}: {rest}."
    values = known[known != 0] if quantity.zero and known.any() else known
    if differ(values, quantity.noise):
        text = f"The {quantity.label} runs from {spread(values, 4)}"
    else:
        text = f"The {quantity.label} is {_constant(values, quantity.noise)}"
    if len(values) < len(known):
        text += " where the target has to rise at all"
    if not differ(known, quantity.noise) and not absent and len(known) > 1:
        text += f" at every {noun}"
    gaps = f"; at {absent:,} of the {quantity.values.size:,} {nouns} {rest}" if absent else ""
    return f"{text.removesuffix(',')}{gaps}."


def _effects_in_words(
    found: list[Effect], has_largest: bool, some_never_end: bool, pooled: bool
) -> list[str]:
    moving, idle = [x for x in found if x.size], [x.key for x in found if not x.size]
    no_effect = "changes by no more than chance" if pooled else "hardly changes"
    if not moving:
        return [f"It {no_effect} with {listed(idle)}."] if pooled and idle else []
    first = f"{'Counting those as the longest, it' if some_never_end else 'It'} {moving[0].words}"
    if len(moving) > 1 and has_largest:
        first += ", and that is the largest effect"
    others = [effect.words for effect in moving[1:4]]
    if idle:
        others.append(f"{no_effect} with {listed(idle)}")
    return [f"{first}.", f"It {'; it '.join(others)}."] if others else [f"{first}."]


def _shown_as_zero(results: SweepResults, names: list[str]) -> list[str]:
    frequencies = (results[name] for name in names if name.startswith(_FREQUENCY))
    rounded = any(((values > 0) & (values < _SEEN)).any() for values in frequencies)
    return [f"A frequency below {number(_SEEN)} counts as 0 here."] if rounded else []


def _leading_caveats(results: SweepResults) -> list[str]:
    """What a reader must know before any number."""
    sentences = []
    if gone := int(results.has_caveat(Caveat.POPULATION_BELOW_ONE).sum()):
        where = f" in {part(gone, results.solved)}" if results.size > 1 else ""
        sentences.append(
            f"The population dies out{where}: it falls below one individual. What is said below "
            "of the frequencies after that, of a takeover and of stability is about nobody."
        )
    if 0 < (gone := int(results.has_caveat(Caveat.EXTINCT).sum())) < results.solved:
        where = part(gone, results.solved, "run" if results.has_drift else "point")
        sentences.append(
            f"The population dies out in {where}. Final frequencies, and what moves them, are "
            "those of the survivors alone."
        )
    if gone := int(results.has_caveat(Caveat.SEX_BELOW_ONE).sum()):
        where = f" in {part(gone, results.solved)}" if results.size > 1 else ""
        sentences.append(
            f"One sex ends below one individual{where}, so a real population would have died out, "
            "whatever is said below of its size."
        )
    if held := int(results.has_caveat(Caveat.RESTS_ON_SYMMETRY).sum()):
        where = f"In {part(held, results.solved)} the" if results.size > 1 else "The"
        sentences.append(
            f"{where} run rests on a state that holds only while the loci are exactly alike. "
            "Loci that differed ever so slightly would leave it."
        )
    for caveat in (Caveat.START_PASSES_HALF, Caveat.THRESHOLD_ROUGH):
        if results.has_caveat(caveat).any():
            sentences.append(CAVEAT_TEXTS[caveat])
    return sentences


def _ending(results: SweepResults) -> str:
    """How the alleles stand, where every point ends alike."""
    names = [name for name in results.derived if name.startswith(_FREQUENCY)]
    quantities = (quantity_of(results, name) for name in names)
    known = [x for x in quantities if np.isfinite(x.values).any()]
    present = [x for x in known if np.nanmax(x.values) > 1e-6] or known[-1:]
    told = [f"the {x.label} is {number(np.nanmax(x.values), 4)}" for x in present[:4]]
    if not known and np.isfinite(results["final_mean_s"]).any():
        return "Under drift the counts of mutations do not tell each locus's allele frequencies."
    text = listed(told or ["the population has died out"])
    if results.size > 1 and not results.has_drift:
        text += " at every point"
    zeros = _shown_as_zero(results, names) if any(x.endswith("is 0") for x in told) else []
    return " ".join([f"{text[0].upper()}{text[1:]}.", *zeros])


def _tell_the_answer(results: SweepResults, section: Section) -> None:
    names = []
    if results.solved:
        names = _chosen(results, section.options.get("focus") or []) or _most_varied(results)
    rows = []
    section.headlines += _leading_caveats(results)
    for place, name in enumerate(names):
        quantity = quantity_of(results, name)
        found, has_largest = list[Effect](), False
        if quantity.varies and not quantity.classes:
            found, has_largest = effects(quantity, name in _WAITS)
        late = name in _WAITS and bool(quantity.is_missing.any())
        moves = _effects_in_words(found, has_largest, late, bool(quantity.band))
        zeros = _shown_as_zero(results, [name])
        section.headlines.append(" ".join([_range(quantity, name), *moves, *zeros]))
        rows += [(name, *effect) for effect in found]
        if quantity.varies:
            section.variable = section.variable or name
        drawing = figures.overview(quantity, f"The {quantity.label}.", prefer_lines=True)
        section.figure(EXTRAS[place - 1] if place else "", drawing)
    columns = np.array(rows, object).reshape(-1, 4).T
    section.points(dict(zip(("variable", "key", "size", "effect"), columns, strict=True)))
    if names:
        return
    if not (results.solved and results.derived.keys() - {"relaxation_time"}):
        section.does_not_apply("No result varies." if results.solved else "No point was solved.")
        return
    asked = [quantity_of(results, x) for x in (*results.user_measures, "threshold") if x in results]
    section.headlines.append(" ".join([*(_range(x, "") for x in asked), _ending(results)]))
    section.figure("", draw_examples(results, results["wait_time"]) if results.size == 1 else None)


def summarise(results: SweepResults, section: Section) -> None:
    _tell_the_answer(results, section)
    section.figure("mutations", draw_mutations(results))
