"""The constraints between a spec's keys, checked on arrays for all its points at once."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.config.errors import Problem, TooLarge
from evo.config.points.formulas import check_formulas
from evo.config.schema.fields import require
from evo.config.schema.paths import key_path
from evo.engine.diploid.equation import DiploidEquation
from evo.life.cycle import LifeCycle, life_cycle
from evo.life.reproduction import MENDELIAN
from evo.limits import MAX_COUPLINGS, MAX_HAPLOTYPES, MAX_MORAN_SIZE, MAX_STATE_VALUES, MAX_TERMS
from evo.model.arrays import Floats
from evo.model.forcing import MAX_FORCED_PARAMETERS, swing, swings
from evo.model.parameters import forced_among, is_parameter
from evo.model.points import SHARES_OF_BIRTHS, for_each_point, leaves, number_at, shifted
from evo.model.recombination import ROUNDING
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, after
from evo.model.traits import TIE
from evo.model.viability import (
    follows_frequencies,
    forced_viability,
    formulas_in,
    landscapes,
    only_viability,
    viabilities,
)


def _refuse_combinations(spec: Spec) -> None:
    discrete, forcing = spec["dynamics"] == "discrete", spec["forcing"]
    if "viability.s" in forcing and "viability.h" in forcing:
        raise Problem(("forcing",), "forcing both viability.s and viability.h is not supported")
    if "equilibria" in spec["analysis"]:
        key = ("analysis", "equilibria")
        require(
            not (forcing or spec["drift"]),
            key,
            "there are none with `forcing` or `drift`; remove one",
        )
        limit = f"is limited to {MAX_DENSE_GENOTYPES} genotypes in all demes"
        require(space_of(spec).state_size <= MAX_DENSE_GENOTYPES, key, limit)
    if spec["population"] and "demes" in spec:
        raise Problem(
            ("population",), "has no meaning with `demes`, whose sizes are fixed; remove one"
        )
    if spec["drift"]:
        if forcing and not discrete:
            raise Problem(
                ("forcing",),
                "`forcing` with `drift` in continuous time is not supported; "
                "use a `schedule`, or `dynamics: discrete`",
            )
        if spec["population"]:
            raise Problem(("population",), "has no meaning with `drift`, whose size is fixed")
    if discrete:
        rate = spec["reproduction"]["rate"]
        fixed = "reproduction.rate sets the length of a discrete generation, so it "
        require(rate > 0, ("reproduction", "rate"), fixed + "must be above 0")
        require("reproduction.rate" not in forcing, ("forcing",), fixed + "cannot be forced")
        for entry in spec["schedule"]:
            later = entry["settings"].get("reproduction", spec["reproduction"])["rate"]
            require(later == rate, ("schedule",), fixed + "cannot change during the run")


def _check_recombination(settings: Spec, space: StateSpace) -> None:
    given, loci = settings["recombination"], space.genome.loci
    if any(isinstance(value, str) for _, value in leaves(given)):
        needs = f"a formula needs a ploidy of 1 or 2, not {space.ploidy}; give a number"
        require(space.ploidy <= 2, ("recombination",), needs)
        return
    if given.keys().isdisjoint({"rate", "segments"}):
        return
    if "rate" in given:
        total = (given["rate"] + swing(settings, "recombination.rate")) * max(loci - 1, 1)
        mend = f"with {loci} loci, `rate` can be at most 1/{max(loci - 1, 1)}"
    else:
        total, mend = sum(segment["probability"] for segment in given["segments"]), "lower them"
        sines = [sine for path, sine in settings["forcing"].items() if "segments" in path]
        for sine in sines:  # sines that keep in step may cancel
            together = [
                (other["period"] == sine["period"])
                & (other.get("phase", 0) == sine.get("phase", 0))
                for other in sines
            ]
            amplitude: Any = sum(
                o["amplitude"] * same for o, same in zip(sines, together, strict=True)
            )
            total = total + abs(amplitude) / sum(together)
    forced = any(path.startswith("recombination") for path in settings["forcing"])
    when = " under forcing" if forced else ""
    message = f"the probabilities sum to {{}}{when}, which is above 1; {mend}"
    require(total < 1 + ROUNDING, ("recombination",), message, total)


def _at_each_phase(settings: Spec) -> Iterator[Spec]:
    """The settings on a grid of the forced parameters that the viabilities read."""
    return swings(settings, [*filter(is_parameter, forced_viability(settings))])


def _extreme_landscapes(settings: Spec) -> Iterator[Spec]:
    """The settings among which forcing reaches its lowest viability."""
    paths = [path for path in forced_viability(settings) if not is_parameter(path)]
    rising = settings["viability"]["kind"] == "table" and "combine" not in settings["viability"]
    corners = product((-1,) if rising or len(paths) > 4 else (-1, 1), repeat=len(paths))
    for corner, moved in product(corners, _at_each_phase(settings)):
        for path, sign in zip(paths, corner, strict=True):
            moved = shifted(moved, path, sign * swing(settings, path))
        yield moved


def _without_a_value(settings: Any, space: StateSpace, place: int) -> Problem:
    """For the entry of the state whose viability is not finite."""
    deme, genotype = divmod(place, space.genotypes)
    name, own = space.deme_labels[deme], settings.get("demes", [{}])[deme]
    key = ("demes", name, "viability") if "viability" in own else ("viability",)
    text = own.get("viability", settings["viability"]).get("expression")
    message = f"has no finite value for the genotype {space.types.label_with_sex(genotype)}"
    if space.demes > 1:
        message += f" in deme {name}"
    return Problem((*key, "expression"), f"`{text}` {message}") if text else Problem(key, message)


def _check_viabilities(settings: Spec, space: StateSpace) -> None:
    """Each must have a value for every genotype. One that follows the frequencies is left alone."""
    checked = np.zeros(space.demes, bool)
    for demes, landscape in landscapes(settings).items():
        may_fail = bool(formulas_in(landscape)) or space.counted  # whose products can overflow
        checked[list(demes)] = may_fail and not follows_frequencies(landscape)
    if not checked.any():
        return

    def first_bad(some: Any, count: int) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            bad = ~np.isfinite(viabilities(space, some, count, None))
        bad &= checked.repeat(space.genotypes)
        return np.where(bad.any(axis=1), bad.argmax(axis=1), -1)

    under_forcing = (moved for moved in _at_each_phase(settings) if moved is not settings)
    for moved in (settings, *under_forcing):
        places = for_each_point(first_bad, only_viability(moved), space.state_size)
        if np.any(places >= 0):
            row = int(np.argmax(places >= 0))
            problem = _without_a_value(settings, space, int(np.ravel(places)[row]))
            when = "" if moved is settings else " under forcing"
            mend = "mend it, or guard it with `... if ... else ...`"
            if not any(map(formulas_in, landscapes(settings).values())):
                mend = "the product over the loci is too large, so lower s or use fewer loci"
            message = f"{problem.message}{when}; {mend}"
            raise Problem(problem.key, message, row if np.ndim(places) else None)


def _check_survival(settings: Spec, space: StateSpace) -> None:
    """The survival in a discrete generation may not be negative."""
    rate = settings["reproduction"]["rate"]

    def lowest_known(some: Any, count: int) -> Floats:
        return np.asarray(np.fmin.reduce(viabilities(space, some, count, None), 1, initial=np.inf))

    for moved in _extreme_landscapes(settings):
        lowest = for_each_point(lowest_known, only_viability(moved), space.state_size)
        require(
            1 - lowest <= rate + TIE,
            ("viability",),
            "a viability of {} makes the survival 1 - g/r of a discrete generation negative at "
            "r = {}; raise the viability, or reproduction.rate",
            lowest,
            rate,
        )


def _check_demes(settings: Spec, space: StateSpace) -> None:
    moves: Any = settings.get("dispersal", {})
    if "rates" in moves:
        count, key = space.demes, ("dispersal", "rates")
        if len(moves["rates"]) != count or any(len(row) != count for row in moves["rates"]):
            raise Problem(key, f"must have {count} rows of {count}, one for each deme")
        for n, row in enumerate(moves["rates"]):
            stays = "the diagonal must be 0, not {}; entries are rates of arrival from other demes"
            require(row[n] == 0, (*key, n, n), stays, row[n])
    if drift := settings["drift"]:
        sizes: list[Any] = [deme["size"] * drift["size"] for deme in settings.get("demes", ())]
        for name, size in zip(space.deme_labels, sizes, strict=False):
            few = "times drift.size is {} individuals; it must be from 1 to 1e15"
            require((np.rint(size) >= 1) & (size <= 1e15), ("demes", name, "size"), few, size)
        require(
            settings["dynamics"] == "discrete" or sum(sizes or [drift["size"]]) <= MAX_MORAN_SIZE,
            ("drift", "size"),
            f"the Moran process is limited to {MAX_MORAN_SIZE:,} individuals; "
            "use `dynamics: discrete`, whose cost does not grow with the size",
        )


def _check_births(settings: Spec, space: StateSpace) -> None:
    given: Any = settings["reproduction"]
    if "clonal" in given and settings["dynamics"] == "continuous":
        require(
            given["clonal"] == 0,
            ("reproduction", "clonal"),
            "needs `dynamics: discrete`. In continuous time every death is already made up by a "
            "copy, so lower reproduction.rate for less sex",
        )
    for name in ("selfing", "clonal") if space.has_sexes else ():
        two_parents = "has no meaning with `sexes`, where every child has two parents; remove one"
        require(given.get(name, 0) == 0, ("reproduction", name), two_parents)


def _check_population(settings: Spec) -> None:
    given: Any = settings["population"] or {}
    if "capacity" in given:
        growth = given["growth"] - swing(settings, "population.growth")
        message = "must be at least 1 beside a `capacity`, not {}; raise it, or remove the capacity"
        require(growth >= 1, ("population", "growth"), message, growth)
        message = "would take population.capacity to 0; lower its amplitude"
        is_above = given["capacity"] > swing(settings, "population.capacity")
        require(is_above, ("forcing", "population.capacity"), message)


def _check_forcing(settings: Spec, life: LifeCycle) -> None:
    forced = [path for path in settings["forcing"] if path.startswith("viability.")]
    if len(forced) > 1 and settings["viability"].get("combine") == "product":
        raise Problem(
            ("forcing",), "only one value of a table with `combine: product` can be forced"
        )
    if forced and "demes" in settings and all("viability" in x for x in settings["demes"]):
        raise Problem(
            ("forcing", forced[0]), "has no effect, since every deme has its own viability"
        )
    in_viability = forced_viability(settings) if life.selection.has_formulas else []
    in_rates = forced_among(settings, (name for rate in life.rates for name, _ in rate.widths))
    if max(len(in_viability), len(in_rates)) > MAX_FORCED_PARAMETERS:
        raise Problem(
            ("forcing",), f"at most {MAX_FORCED_PARAMETERS} of a formula's parameters can be forced"
        )
    for path in settings["forcing"]:
        if not (path.startswith("viability.") or is_parameter(path)):
            value, amplitude = number_at(settings, path), swing(settings, path)
            message = f"an amplitude of {{}} would make {path} negative; it can be at most {{}}"
            require(amplitude <= value, ("forcing", path), message, amplitude, value)
            most = getattr(key_path(path).number, "high", math.inf)
            message = f"an amplitude of {{}} would take {path} above {most:g}"
            if "fractions" in path or path.endswith(SHARES_OF_BIRTHS):
                require(value + amplitude <= most + TIE, ("forcing", path), message, amplitude)


def _check_size(life: LifeCycle) -> None:
    lists_pairs = life.space.ploidy == 1 and not life.reproduction.features <= MENDELIAN
    if lists_pairs and life.space.genome.haplotypes > MAX_HAPLOTYPES and not life.space.counted:
        raise TooLarge(
            ("loci",),
            f"a haploid with sexes, conversion or a formula in its reproduction is limited to "
            f"{MAX_HAPLOTYPES:,} haplotypes; use fewer loci or alleles",
        )
    if not DiploidEquation.accepts(life) and life.terms > MAX_TERMS:
        raise TooLarge(
            ("loci",),
            f"the equation of this organism has about {life.terms:.2g} terms, over the limit of "
            f"{MAX_TERMS:,}; use fewer loci, alleles or demes",
        )


def _check_pools(life: LifeCycle) -> None:
    """In continuous time, counted loci need the effect of each deme's gametes on every class."""
    space, pool = life.space, sum(way.pool_size for way in life.reproduction.ways)
    pools = space.demes * (pool + 3)
    if space.state_size * min(pools, space.state_size) > MAX_COUPLINGS:
        raise TooLarge(
            ("loci",),
            "in continuous time these classes of alike loci need too much memory; "
            "use fewer loci or demes, or `dynamics: discrete`",
        )


def _check_settings(settings: Spec, space: StateSpace) -> None:
    check_formulas(settings)
    _check_births(settings, space)
    life = life_cycle(settings)
    _check_forcing(settings, life)
    _check_demes(settings, space)
    _check_population(settings)
    _check_size(life)
    if space.counted and settings["dynamics"] == "continuous" and not settings["drift"]:
        _check_pools(life)
    _check_viabilities(settings, space)
    _check_recombination(settings, space)
    if settings["dynamics"] == "discrete":
        _check_survival(settings, space)
    for stage in life.stages:
        for condition in stage.conditions(settings):
            require(condition.holds, condition.key, condition.message, *condition.values)


def check(spec: Spec) -> None:
    """Raises a Problem for the first point that cannot be solved as asked."""
    space = space_of(spec)
    if len(spec["times"]) * space.state_size > MAX_STATE_VALUES:
        raise Problem(
            ("time",),
            f"{len(spec['times']):,} times of {space.state_size:,} genotypes are over the "
            f"limit of {MAX_STATE_VALUES:,} values a point; ask for at most "
            f"{MAX_STATE_VALUES // space.state_size:,} times",
        )
    _refuse_combinations(spec)
    _check_settings(spec, space)
    for entry in spec["schedule"]:
        try:
            _check_settings(after(spec, entry), space)
        except Problem as problem:
            at = np.take(entry["at"], problem.row or 0, mode="clip")
            problem.message = f"once the schedule has acted at t = {at:.12g}, {problem.message}"
            raise
