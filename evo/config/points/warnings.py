"""Warnings for a study that can be run, but may not mean what its author does."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evo.analysis.series.measures import measures_of, numbers_of_measures
from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.config.errors import Key, Tree, dotted, shown
from evo.config.points.formulas import formulas_of
from evo.config.schema.paths import key_path
from evo.life.cycle import life_cycle
from evo.model import target
from evo.model.demes import shares
from evo.model.formula import parse
from evo.model.parameters import names_in
from evo.model.points import for_each_point, generation_at, point
from evo.model.space import space_of
from evo.model.spec import Multiplicative, Sine, Spec, every_setting
from evo.model.traits import SEXES, TIE
from evo.model.viability import only_viability, viabilities

#: A viability is held as 1 less its death rate, so one below this keeps fewer than ten digits.
_FAINT, _VANISHING = 1e-6, 1e-250
#: A study says this once, however many of its sweeps it is true of.
SEXES_IN_TIME = (
    "sexes: in continuous time the dead are replaced by copies of the living, so even males alone "
    "persist, and sterility cannot end a population; for generations that are only ever born of "
    "two parents, use `dynamics: discrete`"
)


def late_events(filled: Tree, end: float) -> dict[Key, str]:
    """A warning for each schedule entry or pulse that some point never reaches."""
    pulses = filled.get("migration", {}).get("pulses", [])
    events = {("schedule",): filled["schedule"], ("migration", "pulses"): pulses}
    warnings: dict[Key, str] = {
        (*key, n): f"{dotted(key)}.{n}.at: {np.max(entry['at']):.12g} lies after the end of the "
        f"run ({end:.12g}), so it never happens"
        for key, entries in events.items()
        for n, entry in enumerate(entries)
        if np.max(entry["at"]) > end
    }
    for key, entries in events.items():
        for n, entry in enumerate(entries):
            last = np.max(entry["at"] + (entry.get("count", 1) - 1) * entry.get("every", 0))
            if (*key, n) not in warnings and last > end * (1 + 1e-11):
                warnings[*key, n] = (
                    f"{dotted(key)}.{n}.count: the last repeat, at {last:.12g}, lies after the end "
                    f"of the run ({end:.12g}), so it never happens"
                )
    for n, entry in enumerate(filled["schedule"]):
        selects = any(text.strip().lower().startswith("viability") for text in entry["set"])
        if ("schedule", n) in warnings and selects and "target" not in filled["analysis"]:
            warnings["schedule", n, "set"] = (
                f"schedule.{n}.set: its viability still decides the default target, and so the "
                "wait time, since the target is the fittest under the last scheduled settings, "
                "even those after the end; give `analysis.target`, or remove the entry"
            )
    return warnings


def _first(where: Any, values: Any) -> str:
    where, values = np.broadcast_arrays(where, values)
    return shown(float(values[where][0]))


def _replaces(later: Tree, path: str) -> bool:
    return any(f"{path}.".startswith(f"{key_path(text).text}.") for text in later["set"])


def idle_entries(filled: Tree, order: list[int], end: float) -> dict[Key, str]:
    """A warning for each scheduled setting that lasts for no generation."""
    warnings: dict[Key, str] = {}
    entries, rate = [filled["schedule"][n] for n in order], filled["reproduction"]["rate"]
    if filled["dynamics"] != "discrete":
        return warnings
    for place, entry in enumerate(entries):
        for path in (key_path(text).text for text in entry["set"]):
            later = (other["at"] for other in entries[place + 1 :] if _replaces(other, path))
            until = np.minimum(next(later, end), end)
            idle = generation_at(until, rate) == generation_at(entry["at"], rate)
            if np.any(idle := idle & (entry["at"] < end)):
                warnings["schedule", entry["number"], path] = (
                    f"schedule.{entry['number']}: its {path} holds from "
                    f"t = {_first(idle, entry['at'])} to {_first(idle, until)}, which ends before "
                    "the next generation, so it never acts; "
                    "generations fall at multiples of 1 / reproduction.rate"
                )
    return warnings


def idle_forcing(spec: Spec) -> dict[Key, str]:
    """A warning for each sine that is 0 at every generation."""
    warnings: dict[Key, str] = {}
    if spec["dynamics"] != "discrete":
        return warnings
    for path, sine in spec["forcing"].items():
        half_cycles = 2 / (sine["period"] * spec["reproduction"]["rate"])
        on_zeros = abs(half_cycles - np.rint(half_cycles)) < 1e-9 * half_cycles
        idle = on_zeros & (sine["amplitude"] != 0) & (abs(np.sin(sine.get("phase", 0))) < 1e-9)
        if np.any(idle):
            warnings["forcing", path] = (
                f"forcing.{path}: with a period of {_first(idle, sine['period'])}, every "
                "generation falls on a zero of the sine, so the forcing never acts; "
                "use a longer period, or a `schedule` for generations that alternate"
            )
    return warnings


def _factors(viability: Multiplicative, forcing: dict[str, Sine]) -> Iterator[Any]:
    """A locus's factors, with any forcing at its extremes."""
    swing = [
        forcing[x]["amplitude"] if x in forcing else 0.0 for x in ("viability.s", "viability.h")
    ]
    for sign in (-1, 1):
        s, h = viability["s"] + sign * swing[0], viability["h"] + sign * swing[1]
        yield from (1 + s, 1 + h * s)


def beyond_lethal(spec: Spec) -> dict[Key, str]:
    """A warning if the negative factors of two loci can multiply to a positive viability."""
    for settings in every_setting(spec):
        viability = settings["viability"]
        if space_of(spec).genome.all_loci > 1 and viability["kind"] == "multiplicative":
            for factor in (x for x in _factors(viability, spec["forcing"]) if np.any(x < -TIE)):
                return {
                    ("viability", "s"): f"viability.s: a locus's factor (1 + s, or 1 + hs) is "
                    f"negative, at {_first(factor < -TIE, factor)}. Two such factors multiply to a "
                    "positive viability, so a genotype with more harmful alleles can be the "
                    "fitter; keep s and hs at -1 or above"
                }
    return {}


def nothing_to_fix(spec: Spec) -> dict[Key, str]:
    """A warning if, under drift, the target of some point has every haplotype."""
    if not spec["drift"]:
        return {}
    space = space_of(spec)

    def can_fix(some: Any, count: int) -> Any:
        return target.can_fix(target.copies(spec, target.target_of(spec, some, count)))

    width = space.ploidy * space.state_size
    if np.all(for_each_point(can_fix, target.deciding_sections(spec), width)):
        return {}
    return {("analysis", "target"): f"analysis.target: {CAVEAT_TEXTS[Caveat.NOTHING_TO_FIX]}"}


def drive_without_target(spec: Spec) -> dict[Key, str]:
    """A warning if births favour some alleles, but viability alone chooses the target."""
    biases = [x for each in every_setting(spec) for x in life_cycle(each).reproduction.biases]
    keys = [rate.key for rate in biases if rate.key[0] == "conversion" or rate.size > 1]
    if spec["analysis"]["target"] or not keys:
        return {}
    what = "`conversion` makes" if keys[0][0] == "conversion" else f"`{dotted(keys[0])}` favours"
    return {
        ("conversion",): "analysis.target: is not given, so wait times and `fate` are about the "
        f"fittest genotypes, which need not have the allele that {what}; name the target"
    }


def sexes_in_time(spec: Spec) -> dict[Key, str]:
    return {("sexes",): SEXES_IN_TIME} if "sexes" in spec and spec["dynamics"] != "discrete" else {}


def one_sex(spec: Spec) -> dict[Key, str]:
    """A warning if generations start with one sex, and nobody comes from outside."""
    start: Any = spec["initial"]
    is_closed = spec["dynamics"] == "discrete" and not spec["migration"] and "demes" not in spec
    if not (is_closed and start["kind"] == "by_sex"):
        return {}
    message = "initial: has no {0}s, so the population dies out at once; add `{0}`"
    return {("initial", sex): message.format(sex) for sex in SEXES if sex not in start}


def even_gametes(spec: Spec) -> dict[Key, str]:
    """A warning if the weight of a gamete does not depend on the gamete."""
    warnings: dict[Key, str] = {}
    for key, text, _ in (x for settings in every_setting(spec) for x in formulas_of(settings)):
        if key[-1] == "gametes" and all(term.kind != "about" for term in parse(text).walk()):
            warnings[key] = (
                f"{dotted(key)}: has no gamete(...), so all of a parent's gametes weigh the same, "
                "and only a weight of 0 has an effect; for a drive, write as in "
                "`1 + gamete(copies(D))`, and for fertility use `reproduction.offspring`"
            )
    return warnings


def idle_parameters(spec: Spec) -> dict[Key, str]:
    """A warning for each of the sweep's or a deme's parameters that no formula reads."""
    demes: Any = spec.get("demes", [])
    given: set[Key] = {("parameters", name) for name in spec.get("parameters", ())}
    given |= {("demes", x["name"], "parameters", y) for x in demes for y in x.get("parameters", ())}
    if not given:
        return {}
    texts = [text for settings in every_setting(spec) for _, text, _ in formulas_of(settings)]
    texts += spec["analysis"].get("measures", {}).values()
    if isinstance(chosen := spec["analysis"]["target"], dict) and "formula" in chosen:
        texts.append(chosen["formula"])
    used = {name for text in texts for name in names_in(parse(text))}
    idle = (key for key in given if key[-1] not in used)
    return {key: f"{dotted(key)}: has no effect, since no formula has it" for key in idle}


def faint_fitnesses(spec: Spec) -> dict[Key, str]:
    """A warning if, in generations, all the fitnesses of a deme are so small as to lose digits."""
    space = space_of(spec)

    def least_of_the_best(some: Any, count: int) -> Any:
        best = np.abs(space.by_deme(viabilities(space, some, count, None))).max(axis=2)
        return np.where(best > 0, best, np.inf).min(axis=1)

    for settings in every_setting(spec):
        if spec["dynamics"] == "discrete" and np.any(settings["reproduction"]["rate"] == 1):
            best = for_each_point(least_of_the_best, only_viability(settings), space.state_size)
            if np.any(best < _FAINT):
                return {
                    ("viability",): f"viability: the highest is only {_first(best < _FAINT, best)}"
                    f", and those within {TIE:g} of each other or of 0 count as equal. Fitness is "
                    "relative in generations, so multiply them all to bring the highest near 1"
                }
    return {}


def vanishing_viabilities(spec: Spec) -> dict[Key, str]:
    """A warning if, in generations, viabilities fall off so far that some have become 0."""
    space = space_of(spec)

    def falls_to_zero(some: Any, count: int) -> Any:
        given = viabilities(space, some, count, None)
        return (given == 0).any(axis=1) & ((given > 0) & (given < _VANISHING)).any(axis=1)

    if space.counted and spec["dynamics"] == "discrete":
        for settings in every_setting(spec):
            if np.any(for_each_point(falls_to_zero, only_viability(settings), space.state_size)):
                return {
                    ("viability", "vanishing"): "viability: those under 1e-308 count as 0, so the "
                    "genotypes with them are lethal; that matters only if the population has no "
                    "others"
                }
    return {}


def doubtful_measures(spec: Spec) -> dict[Key, str]:
    """A warning for each measure in which `w` has two meanings, or which is no number."""
    texts, warnings = spec["analysis"].get("measures", {}), dict[Key, str]()
    if not texts:
        return warnings
    first, space = point(spec, 0), space_of(spec)
    uneven = np.random.RandomState(0).uniform(0.5, 1.5, (1, 1, space.state_size))
    values = measures_of(first, space.normalised(uneven), shares(first, 1))
    for name, text in texts.items():
        key, terms = ("analysis", "measures", name), parse(text).walk()
        uses_w = any(term.kind == "name" and term.value == "w" for term in terms)
        if uses_w and "w" in numbers_of_measures(spec):
            warnings[*key, "w"] = (
                f"{dotted(key)}: `w` has two meanings: inside mean(), max() and min() it is the "
                "viability, and outside them it is your parameter; rename the parameter"
            )
        if not np.isfinite(values[name]).all():
            warnings[key] = (
                f"{dotted(key)}: {shown(text)} is no number when every genotype is present, so it "
                "will be NaN; look for a division by 0, or the log or root of a negative number"
            )
    return warnings


def warnings_about(spec: Spec) -> dict[Key, str]:
    """The warnings that need only the spec."""
    found: dict[Key, str] = {}
    checks = [idle_forcing, beyond_lethal, nothing_to_fix, drive_without_target]
    checks += [one_sex, even_gametes]
    checks += [faint_fitnesses, vanishing_viabilities]
    for check in (*checks, sexes_in_time, idle_parameters, doubtful_measures):
        found |= check(spec)
    return found
