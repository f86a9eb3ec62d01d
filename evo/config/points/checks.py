"""The constraints between a spec's keys, checked on arrays for all its points at once."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from evo.analysis.steady.newton import MAX_DENSE_GENOTYPES
from evo.config.errors import Problem
from evo.config.schema.fields import require
from evo.config.schema.paths import key_path
from evo.engine.diploid.equation import DiploidEquation
from evo.life.cycle import life_cycle
from evo.limits import MAX_MORAN_SIZE, MAX_STATE_VALUES, MAX_TERMS
from evo.model.arrays import Floats
from evo.model.forcing import MAX_FORCED_PARAMETERS, forced_parameters, swing, swings
from evo.model.points import SHARES_OF_BIRTHS, for_each_point, shifted
from evo.model.recombination import ROUNDING
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, after
from evo.model.viability import TIE, follows_frequencies, landscapes, viabilities


def _refuse_combinations(spec: Spec) -> None:
    discrete, forcing = spec["dynamics"] == "discrete", spec["forcing"]
    if "viability.s" in forcing and "viability.h" in forcing:
        raise Problem(("forcing",), "forcing both viability.s and viability.h is not supported")
    if len(forced_parameters(spec)) > MAX_FORCED_PARAMETERS:
        raise Problem(
            ("forcing",), f"at most {MAX_FORCED_PARAMETERS} of a formula's parameters can be forced"
        )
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
        if spec["migration"] and spec["migration"]["pulses"]:
            raise Problem(
                ("migration", "pulses"),
                "`pulses` with `drift` are not supported; schedule a change of migration.rate",
            )
        if spec["population"]:
            raise Problem(("population",), "has no meaning with `drift`, whose size is fixed")
    if discrete:
        if spec["population"]:
            raise Problem(("population",), "is not supported with `dynamics: discrete`; remove one")
        rate = spec["reproduction"]["rate"]
        fixed = "reproduction.rate sets the length of a discrete generation, so it "
        require(rate > 0, ("reproduction", "rate"), fixed + "must be above 0")
        require("reproduction.rate" not in forcing, ("forcing",), fixed + "cannot be forced")
        for entry in spec["schedule"]:
            later = entry["settings"].get("reproduction", spec["reproduction"])["rate"]
            require(later == rate, ("schedule",), fixed + "cannot change during the run")


def _value(settings: Spec, path: str) -> Any:
    node: Any = settings
    for part in key_path(path).key:
        node = node[part]
    return node


def _check_recombination(settings: Spec, space: StateSpace) -> None:
    given, loci = settings["recombination"], space.genome.loci
    if given.keys().isdisjoint({"rate", "segments"}):
        return
    if "rate" in given:
        total = (given["rate"] + swing(settings, "recombination.rate")) * max(loci - 1, 1)
        mend = f"with {loci} loci, `rate` can be at most 1/{max(loci - 1, 1)}"
    else:
        total, mend = sum(segment["probability"] for segment in given["segments"]), "lower them"
        sines = [sine for path, sine in settings["forcing"].items() if "segments" in path]
        for sine in sines:  # sines of one period may cancel
            together = [other["period"] == sine["period"] for other in sines]
            amplitude: Any = sum(
                o["amplitude"] * same for o, same in zip(sines, together, strict=True)
            )
            total = total + abs(amplitude) / sum(together)
    forced = any(path.startswith("recombination") for path in settings["forcing"])
    when = " under forcing" if forced else ""
    message = f"the probabilities sum to {{}}{when}, which is above 1; {mend}"
    require(total < 1 + ROUNDING, ("recombination",), message, total)


def _extreme_landscapes(settings: Spec) -> Iterator[Spec]:
    """The settings among which forcing reaches its lowest viability."""
    if forced_parameters(settings):
        yield from swings(settings)
        return
    paths = [path for path in settings["forcing"] if path.startswith("viability.")]
    rising = settings["viability"]["kind"] == "table" and "combine" not in settings["viability"]
    for corner in product((-1,) if rising or len(paths) > 4 else (-1, 1), repeat=len(paths)):
        moved = settings
        for path, sign in zip(paths, corner, strict=True):
            moved = shifted(moved, path, sign * swing(settings, path))
        yield moved


def landscapes_of(settings: Spec) -> Any:
    demes: Any = settings.get("demes", [{}])
    own = [{"viability": deme["viability"]} if "viability" in deme else {} for deme in demes]
    return {"viability": settings["viability"], "demes": own}


def _check_formulas(settings: Spec, space: StateSpace) -> None:
    """Each must have a value for every genotype. One that follows the frequencies is left alone."""
    checked = np.zeros(space.demes, bool)
    for demes, landscape in landscapes(settings).items():
        checked[list(demes)] = landscape["kind"] == "formula" and not follows_frequencies(landscape)
    if not checked.any():
        return

    def first_bad(some: Any, count: int) -> Floats:
        bad = np.isnan(viabilities(space, some, count, None)) & checked.repeat(space.genotypes)
        return np.where(bad.any(axis=1), bad.argmax(axis=1), -1)

    under_forcing = swings(settings) if forced_parameters(settings) else []
    for moved in (settings, *under_forcing):
        places = for_each_point(first_bad, landscapes_of(moved), space.state_size)
        if np.all(places < 0):
            continue
        row = int(np.argmax(places >= 0))
        deme, genotype = divmod(int(np.ravel(places)[row]), space.genotypes)
        name, is_own = space.deme_labels[deme], landscapes_of(settings)["demes"][deme]
        message = f"has no finite value for the genotype {space.label(genotype)}"
        if space.demes > 1:
            message += f" in deme {name}"
        if moved is not settings:
            message += " under forcing"
        raise Problem(
            ("demes", name, "viability", "expression") if is_own else ("viability", "expression"),
            f"{message}; mend it, or guard it with `... if ... else ...`",
            row if np.ndim(places) else None,
        )


def _check_survival(settings: Spec, space: StateSpace) -> None:
    """The survival in a discrete generation may not be negative."""
    rate = settings["reproduction"]["rate"]

    def lowest_known(some: Any, count: int) -> Floats:
        return np.asarray(np.fmin.reduce(viabilities(space, some, count, None), 1, initial=np.inf))

    for moved in _extreme_landscapes(settings):
        lowest = for_each_point(lowest_known, landscapes_of(moved), space.state_size)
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


def _check_equation(settings: Spec) -> None:
    if "clonal" in settings["reproduction"] and settings["dynamics"] == "continuous":
        require(
            settings["reproduction"]["clonal"] == 0,
            ("reproduction", "clonal"),
            "needs `dynamics: discrete`. In continuous time every death is already made up by a "
            "copy, so lower reproduction.rate for less sex",
        )
    forced = [path for path in settings["forcing"] if path.startswith("viability.")]
    if len(forced) > 1 and settings["viability"].get("combine") == "product":
        raise Problem(
            ("forcing",), "only one value of a table with `combine: product` can be forced"
        )
    if forced and all(landscapes_of(settings)["demes"]):
        raise Problem(
            ("forcing", forced[0]), "has no effect, since every deme has its own viability"
        )
    life = life_cycle(settings)
    if not DiploidEquation.accepts(life) and life.terms > MAX_TERMS:
        raise Problem(
            ("loci",),
            f"the equation of this organism has about {life.terms:.2g} terms, over the limit of "
            f"{MAX_TERMS:,}; use fewer loci, alleles or demes",
        )


def _check_settings(settings: Spec, space: StateSpace) -> None:
    for path in settings["forcing"]:
        if not path.startswith("viability."):
            value, amplitude = _value(settings, path), swing(settings, path)
            message = f"an amplitude of {{}} would make {path} negative; it can be at most {{}}"
            require(amplitude <= value, ("forcing", path), message, amplitude, value)
            most = getattr(key_path(path).number, "high", math.inf)
            message = f"an amplitude of {{}} would take {path} above {most:g}"
            if "fractions" in path or path.endswith(SHARES_OF_BIRTHS):
                require(value + amplitude <= most + TIE, ("forcing", path), message, amplitude)
    _check_demes(settings, space)
    _check_equation(settings)
    _check_formulas(settings, space)
    _check_recombination(settings, space)
    if settings["dynamics"] == "discrete":
        _check_survival(settings, space)
    for stage in life_cycle(settings).stages:
        for condition in stage.conditions(settings):
            require(*condition)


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
