"""The rule `answer`: the result that varies most, or that the study names, and what moves it."""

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
from evo.report.sections.section import Section

MOST_CHOSEN = 4
EXTRAS = [str(n + 1) for n in range(1, MOST_CHOSEN)]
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
    if is_wait:
        median, low, high = ensemble.quantiles(values, (0.5, 0.25, 0.75))
        return median, ("quartiles", low, high)
    runs = values[ensemble.rows]
    known = np.where(np.isfinite(runs).any(axis=1), np.isfinite(runs).sum(axis=1), np.nan)
    mean = np.nansum(runs, axis=1) / known
    error = 1.96 * np.sqrt(
        np.nansum((runs - mean[:, None]) ** 2, axis=1) / known / np.maximum(known - 1, 1)
    )
    return mean, (
        "95% interval",
        np.maximum(mean - error, np.fmin.reduce(runs, axis=1)),
        mean + error,
    )


def quantity_of(results: SweepResults, name: str) -> Quantity:
    """Runs that differ by chance alone are pooled."""
    values, label = results[name].astype(float), _WAITS.get(name) or results.long_name(name)
    if name == "threshold":
        label = f"threshold of {results.setting('threshold.key')}"
    if name.startswith(_FREQUENCY):
        values[values < _SEEN] = 0.0
    missing, zero = (
        (results.not_reached, "there from the start") if name in _WAITS else ("not defined", None)
    )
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
    return Quantity(
        label,
        ensemble.axes,
        values,
        failed,
        missing,
        zero,
        band=band,
        failure=ensemble.failure,
        noise=noise,
        chance=chance,
    )


def _variation(quantity: Quantity, name: str) -> float:
    """From 0 for a constant to 1 for a result that changes threefold, or by 0.3 of a frequency."""
    known = quantity.values[
        np.isfinite(quantity.values) & ((quantity.values != 0) | (not quantity.zero))
    ]
    if not quantity.varies or not known.size:
        return 0.0
    if name in _WAITS and (np.isnan(quantity.values) & ~quantity.failed).any():
        return 1.0
    low, high = known.min(), known.max()
    relative = (
        np.log(high / low) / np.log(3) if low > 0 else (high - low) / (np.abs(known).max() or 1)
    )
    if name not in _WAITS and name != "threshold":  # of little interest while it is so small
        relative *= np.abs(known).max() > 1e-9
    return float(np.clip(max(relative, (high - low) / 0.3 * name.startswith(_FREQUENCY)), 0.01, 1))


def _most_varied(results: SweepResults) -> list[str]:
    interest = dict.fromkeys(results.own_measures, _OF_A_MEASURE) | _INTEREST
    interest |= {name: _OF_AN_ALLELE for name in results.derived if name.startswith(_FREQUENCY)}
    # Waits say little where the target seldom takes over, or is not the same throughout.
    seldom = (results["takeover_time"] > 0).mean() < 0.2
    if seldom or (
        results.has_drift
        and "target_s" in results
        and results.differ("target_s", results["target_s"])
    ):
        interest["wait_time"] /= 2
    offered = (name for name in interest if name in results or name in results.derived)
    scores = {
        name: interest[name] * _variation(quantity_of(results, name), name) for name in offered
    }
    return [name for name in sorted(scores, key=lambda name: -scores[name]) if scores[name]][:1]


def _chosen(results: SweepResults, focus: list[str]) -> list[str]:
    """`final_` may be left out, and `allele_frequency` stands for each allele."""
    offered, found = [*results.summaries, *results.derived], []
    for name in focus:
        exact = [x for x in (f"final_{name}", name) if x in offered]
        found += (
            exact[:1] or [x for x in results.derived if x.startswith((name, f"final_{name}"))][::-1]
        )
    return list(dict.fromkeys(found))[:MOST_CHOSEN]


def _constant(values: Floats, noise: float) -> str:
    """Values that do not differ, in words."""
    if 0 < np.abs(values).max() <= noise:
        return "0, within the solver's error,"
    return number(np.median(values), 4) if np.ptp(values) <= noise else spread(values, 4)


def _range(quantity: Quantity, name: str) -> str:
    known = quantity.values[np.isfinite(quantity.values)]
    if quantity.classes:
        names = [quantity.classes[int(n)].replace("_", " ") for n in np.unique(known)]
        return f"The {quantity.label} is {' or '.join(names)}."
    absent = int((np.isnan(quantity.values) & ~quantity.failed).sum())
    noun = "combination of parameters" if quantity.band else "point"
    total = (
        f"{quantity.values.size:,} {'combinations of parameters' if quantity.band else 'points'}"
    )
    rest = quantity.missing.replace("\n", " ")
    rest = (
        f"the target {rest}{' in most runs' * bool(quantity.band)}"
        if name in _WAITS
        else "it is not defined"
    )
    if not known.size and quantity.failed.all():
        return f"There is no {quantity.label}, since drift.stop ended runs too early to tell."
    if not known.size:
        return f"There is no {quantity.label}: {rest}."
    values = known[known != 0] if quantity.zero and known.any() else known
    if differ(values, quantity.noise):
        text = f"The {quantity.label} runs from {spread(values, 4)}"
    else:
        text = f"The {quantity.label} is {_constant(values, quantity.noise)}"
    text += " where the target has to rise at all" * (len(values) < len(known))
    text += f" at every {noun}" * (
        not differ(known, quantity.noise) and not absent and len(known) > 1
    )
    return text.removesuffix(",") + (f"; at {absent:,} of the {total} {rest}." if absent else ".")


def _movers(
    found: list[Effect], has_largest: bool, some_never_end: bool, pooled: bool
) -> list[str]:
    moving, idle = [x for x in found if x.size], [x.key for x in found if not x.size]
    no_effect = "changes by no more than chance" if pooled else "hardly changes"
    if not moving:
        return [f"It {no_effect} with {listed(idle)}."] if pooled and idle else []
    sentences = [
        f"{'Counting those as the longest, it' if some_never_end else 'It'} {moving[0].words}"
        + ", and that is the largest effect" * (len(moving) > 1 and has_largest)
        + "."
    ]
    others = [effect.words for effect in moving[1:4]]
    if idle:
        others.append(f"{no_effect} with {listed(idle)}")
    return sentences + [f"It {'; it '.join(others)}."] * bool(others)


def _shown_as_zero(results: SweepResults, names: list[str]) -> list[str]:
    frequencies = (results[name] for name in names if name.startswith(_FREQUENCY))
    rounded = any(((values > 0) & (values < _SEEN)).any() for values in frequencies)
    return [f"A frequency below {number(_SEEN)} counts as 0 here."] if rounded else []


def _first_of_all(results: SweepResults) -> list[str]:
    """What a reader must know before any number."""
    sentences = []
    if gone := int(results.has_caveat(Caveat.POPULATION_BELOW_ONE).sum()):
        where = f" in {part(gone, results.solved)}" if results.size > 1 else ""
        sentences.append(
            f"The population dies out{where}: it falls below one individual. What is said below "
            "of the frequencies after that, of a takeover and of stability is about nobody."
        )
    for caveat in (Caveat.START_PASSES_HALF, Caveat.THRESHOLD_ROUGH):
        if results.has_caveat(caveat).any():
            sentences.append(CAVEAT_TEXTS[caveat])
    return sentences


def _ending(results: SweepResults) -> str:
    """How the alleles stand, where every point ends alike."""
    names = [name for name in results.derived if name.startswith(_FREQUENCY)]
    known = [
        x for x in (quantity_of(results, name) for name in names) if np.isfinite(x.values).any()
    ]
    present = [x for x in known if np.nanmax(x.values) > 1e-6] or known[-1:]
    told = [f"the {x.label} is {number(np.nanmax(x.values), 4)}" for x in present[:4]]
    text = listed(told or ["the population has died out"]) + " at every point" * (
        results.size > 1 and not results.has_drift
    )
    zeros = _shown_as_zero(results, names) if "is 0" in (x[-4:] for x in told) else []
    return " ".join([f"{text[0].upper()}{text[1:]}.", *zeros])


def summarise(results: SweepResults, section: Section) -> None:
    names = _chosen(results, section.options.get("focus") or []) if results.solved else []
    names = names or (_most_varied(results) if results.solved else [])
    rows = []
    section.headlines += _first_of_all(results)
    for place, name in enumerate(names):
        quantity = quantity_of(results, name)
        found, has_largest = list[Effect](), False
        if quantity.varies and not quantity.classes:
            found, has_largest = effects(quantity, name in _WAITS)
        late = name in _WAITS and bool((np.isnan(quantity.values) & ~quantity.failed).any())
        sentences = [
            _range(quantity, name),
            *_movers(found, has_largest, late, bool(quantity.band)),
        ]
        section.headlines.append(" ".join([*sentences, *_shown_as_zero(results, [name])]))
        rows += [(name, *effect) for effect in found]
        if quantity.varies:
            section.variable = section.variable or name
        drawing = figures.overview(quantity, f"The {quantity.label}.", prefer_lines=True)
        section.figure(EXTRAS[place - 1] if place else "", drawing)
    columns = zip(*rows, strict=True) if rows else [()] * 4
    section.points(
        {
            x: np.array(values, object)
            for x, values in zip(("variable", "key", "size", "effect"), columns, strict=True)
        }
    )
    if names:
        return
    if not (results.solved and results.derived.keys() - {"relaxation_time"}):
        section.does_not_apply(
            "No point was solved." if not results.solved else "No result varies."
        )
        return
    asked = [quantity_of(results, x) for x in (*results.own_measures, "threshold") if x in results]
    section.headlines.append(" ".join([*(_range(x, "") for x in asked), _ending(results)]))
    section.figure("", draw_examples(results, results["wait_time"]) if results.size == 1 else None)
