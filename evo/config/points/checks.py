"""The constraints between a spec's keys, checked on arrays for all its points at once."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from evo.config.errors import Problem
from evo.config.schema.fields import require
from evo.config.schema.paths import assigned, key_path
from evo.limits import MAX_MORAN_SIZE, MAX_STATE_VALUES
from evo.model.arrays import Floats, Ints
from evo.model.mutation import mutation
from evo.model.organism import Organism, organism_of
from evo.model.points import Block, leaves, take
from evo.model.recombination import ROUNDING
from evo.model.spec import Spec, Viability, after
from evo.model.viability import TIE, viabilities

#: Arrays of (points, genotypes) are built this many values at a time.
_WORK = 2**20


def _refuse_combinations(spec: Spec) -> None:
    discrete, forcing = spec["dynamics"] == "discrete", spec["forcing"]
    if "viability.s" in forcing and "viability.h" in forcing:
        raise Problem(("forcing",), "forcing both viability.s and viability.h is not supported")
    if spec["drift"]:
        require(
            discrete or spec["drift"]["size"] <= MAX_MORAN_SIZE,
            ("drift", "size"),
            f"the Moran process is limited to {MAX_MORAN_SIZE:,} individuals; "
            "use `dynamics: discrete`, whose cost does not grow with the size",
        )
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


def _swing(settings: Spec, path: str) -> Any:
    return abs(settings["forcing"][path]["amplitude"]) if path in settings["forcing"] else 0.0


def _check_recombination(settings: Spec, organism: Organism) -> None:
    given, loci = settings["recombination"], organism.genome.loci
    if "rate" in given:
        total = (given["rate"] + _swing(settings, "recombination.rate")) * max(loci - 1, 1)
        mend = f"with {loci} loci, `rate` can be at most 1/{max(loci - 1, 1)}"
    else:
        total, mend = sum(segment["probability"] for segment in given["segments"]), "lower them"
        sines = [sine for path, sine in settings["forcing"].items() if "segments" in path]
        for sine in sines:  # sines of one period may cancel
            together = [other["period"] == sine["period"] for other in sines]
            swing: Any = sum(o["amplitude"] * same for o, same in zip(sines, together, strict=True))
            total = total + abs(swing) / sum(together)
    forced = any(path.startswith("recombination") for path in settings["forcing"])
    message = f"the probabilities sum to {{}}{' under forcing' * forced}, which is above 1; {mend}"
    require(total < 1 + ROUNDING, ("recombination",), message, total)


def distinct_points(section: Mapping[str, Any]) -> tuple[Ints, Ints]:
    """One row for each distinct point of a section, and each point's place among those."""
    first, group = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for values in (value for _, value in leaves(section) if isinstance(value, np.ndarray)):
        distinct, codes = np.unique(values, return_inverse=True)
        _, first, group = np.unique(
            group * len(distinct) + codes, return_index=True, return_inverse=True
        )
        if len(first) == len(group):
            break
    return first, group


def _in_chunks(compute: Callable[[Block, int], Floats], section: Block, width: int) -> Any:
    """`compute` for each point of a section, with each distinct point done once."""
    if not any(isinstance(value, np.ndarray) for _, value in leaves(section)):
        return compute(section, 1)[0]
    first, group = distinct_points(section)
    chunks = np.array_split(first, min(len(first), len(first) * width // _WORK + 1))
    return np.concatenate([compute(take(section, rows), len(rows)) for rows in chunks])[group]


def _extreme_landscapes(settings: Spec) -> Iterator[Viability]:
    """The viability sections among which forcing reaches its lowest viability."""
    paths = [path for path in settings["forcing"] if path.startswith("viability.")]
    signs = (-1,) if settings["viability"]["kind"] == "table" else (-1, 1)
    for corner in product(signs, repeat=len(paths)):
        section = settings["viability"]
        for path, sign in zip(paths, corner, strict=True):
            value = _value(settings, path) + sign * _swing(settings, path)
            section = assigned(section, key_path(path).key[1:], value, str)
        yield section


def _check_generation(settings: Spec, organism: Organism) -> None:
    """Every probability of a discrete generation must lie within 0..1."""
    rate = settings["reproduction"]["rate"]
    for section in _extreme_landscapes(settings):
        lowest = _in_chunks(
            lambda some, n: viabilities(organism, some, n).min(axis=1), section, organism.genotypes
        )
        require(
            1 - lowest <= rate + TIE,
            ("viability",),
            "a viability of {} makes the survival 1 - g/r of a discrete generation negative at "
            "r = {}; raise the viability, or reproduction.rate",
            lowest,
            rate,
        )
    outflow = _in_chunks(
        lambda some, n: (
            mutation(organism.genome, some, n).outflow(organism.genome.haplotypes).max(axis=1)
        ),
        settings["mutation"] | {"rate": 1.0},
        organism.genome.haplotypes * sum(organism.genome.alleles),
    )
    mutating = 2 * outflow * (settings["mutation"]["rate"] + _swing(settings, "mutation.rate"))
    too_likely = "is {}, above 1; lower the rate, or raise reproduction.rate"
    message = f"the probability that an individual mutates in a discrete generation {too_likely}"
    require(mutating <= rate * (1 + TIE), ("mutation", "rate"), message, mutating / rate)
    if settings["migration"]:
        arriving = (settings["migration"]["rate"] + _swing(settings, "migration.rate")) / rate
        message = f"the share of migrants in a discrete generation {too_likely}"
        require(arriving <= 1 + TIE, ("migration", "rate"), message, arriving)


def _check_settings(settings: Spec, organism: Organism) -> None:
    for path in settings["forcing"]:
        if not path.startswith("viability."):
            value, swing = _value(settings, path), _swing(settings, path)
            message = f"an amplitude of {{}} would make {path} negative; it can be at most {{}}"
            require(swing <= value, ("forcing", path), message, swing, value)
    _check_recombination(settings, organism)
    if settings["dynamics"] == "discrete":
        _check_generation(settings, organism)


def check(spec: Spec) -> None:
    """Raises a Problem for the first point that cannot be solved as asked."""
    organism = organism_of(spec)
    if len(spec["times"]) * organism.genotypes > MAX_STATE_VALUES:
        raise Problem(
            ("time",),
            f"{len(spec['times']):,} times of {organism.genotypes:,} genotypes are over the "
            f"limit of {MAX_STATE_VALUES:,} values a point; ask for at most "
            f"{MAX_STATE_VALUES // organism.genotypes:,} times",
        )
    _refuse_combinations(spec)
    _check_settings(spec, organism)
    for entry in spec["schedule"]:
        try:
            _check_settings(after(spec, entry), organism)
        except Problem as problem:
            at = np.take(entry["at"], problem.row or 0, mode="clip")
            problem.message = f"once the schedule has acted at t = {at:.12g}, {problem.message}"
            raise
