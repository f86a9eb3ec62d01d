"""The variables that solving a point yields: the one list that files, tables and docs follow."""

from enum import IntEnum, IntFlag
from typing import NamedTuple

#: Each level of `keep` adds to the one before.
KEEP = ("summary", "series", "genotypes")


class Status(IntEnum):
    OK = 0
    FAILED = 1


class Stability(IntEnum):
    STABLE = 0
    UNSTABLE = 1
    MARGINAL = 2
    OSCILLATING = 3
    UNSETTLED = 4
    NOT_APPLICABLE = 5


class Failure(IntEnum):
    NONE = 0
    STEP_LIMIT = 1
    STEP_TOO_SMALL = 2
    NOT_FINITE = 3
    UNDERFLOW = 4
    ROUNDING = 5


class Caveat(IntFlag):
    DEATH_RATES_SHIFTED = 1
    ONE_WAY_CHANNELS = 2
    ENTROPY_PRODUCTION_SKIPPED = 4
    SPECTRUM_SKIPPED = 8
    POPULATION_OVERFLOW = 16


FAILURE_REASONS = {
    Failure.STEP_LIMIT: "the run needs more steps than the limit; lower time.end or drift.size",
    Failure.STEP_TOO_SMALL: "the step size fell to nothing; lower the rates or raise solver.rtol",
    Failure.NOT_FINITE: "the numbers left the range of float64, or no individual survived",
    Failure.UNDERFLOW: "the result depends on a frequency below the limit of 1e-270",
    Failure.ROUNDING: (
        "the fastest rate times the length of the run is above 1e10, where rounding would hide "
        "the slow processes; lower that rate or shorten the run"
    ),
}

CAVEAT_TEXTS = {
    Caveat.DEATH_RATES_SHIFTED: (
        "A viability is above 1, so wherever their level matters all death rates were raised until "
        "the lowest is 0 (see death_rate_shift). The equation's frequencies are not affected."
    ),
    Caveat.ONE_WAY_CHANNELS: (
        "Some channels carry current one way only and are left out, so entropy production is a "
        "lower bound. It jumps as the lowest death rate reaches 0."
    ),
    Caveat.ENTROPY_PRODUCTION_SKIPPED: (
        "Entropy production and its peaks are NaN: they cost too much above 256 haplotypes."
    ),
    Caveat.SPECTRUM_SKIPPED: (
        "The eigenvalue or the Glansdorff-Prigogine margin is NaN: its iteration did not "
        "converge within the allowed cost."
    ),
    Caveat.POPULATION_OVERFLOW: (
        "The population outgrows the largest float and is shown as inf; population.crowding "
        "would bound it. The frequencies are not affected."
    ),
}


class Variable(NamedTuple):
    long_name: str
    units: str
    keep: str = "summary"
    dims: tuple[str, ...] = ()  # those that follow the point's own
    flags: type[IntEnum] | type[IntFlag] | None = None  # stored as int8; all else is float64
    only_with: str | None = None  # the section of the spec without which it is absent


# Time is in the unit that the rates are given in. The name keeps xarray from decoding it.
TIME, RATE, NUMBER = "time_unit", "time_unit-1", "1"

_TRACED = {
    "mean_s": ("mean allele value s", NUMBER),
    "var_s": ("variance of allele value s", NUMBER),
    "entropy": ("Shannon entropy of ordered genotypes", NUMBER),
    "entropy_production": ("entropy production", RATE),
    "mean_viability": ("mean viability", NUMBER),
    "target_frequency": ("frequency of the target genotypes", NUMBER),
}
#: The series whose last value is also a summary, as `final_` + its name.
FINAL = tuple(_TRACED)

VARIABLES: dict[str, Variable] = {
    "status": Variable("whether the point was solved", NUMBER, flags=Status),
    "wait_time": Variable("wait time: the target first reaches the onset frequency", TIME),
    "takeover_time": Variable("takeover time: the target first reaches one half", TIME),
    "wait_time_theory": Variable("critical time in theory, ln(D/v)/D", TIME),
    "wait_time_slope_theory": Variable("slope of wait time against ln(1/v), 2/(gap - r)", TIME),
    "peak_time": Variable("time of the entropy-production peak", TIME),
    "peak_height": Variable("height of the entropy-production peak", RATE),
    "stability": Variable("stability class", NUMBER, flags=Stability),
    "leading_eigenvalue": Variable("leading eigenvalue at the steady state", RATE),
    "gp_margin": Variable("Glansdorff-Prigogine margin", RATE),
    "period": Variable("period of the oscillation", TIME),
    "death_rate_shift": Variable("amount added to all death rates for the currents", RATE),
    **{f"final_{name}": Variable(f"final {text}", unit) for name, (text, unit) in _TRACED.items()},
    "target_count": Variable("number of target genotypes", NUMBER),
    "target_s": Variable("mean allele value s of the target genotypes", NUMBER),
    "deterministic_wait_time": Variable("wait time without drift", TIME, only_with="drift"),
    "deterministic_takeover_time": Variable("takeover time without drift", TIME, only_with="drift"),
    "failure": Variable("why the point failed", NUMBER, flags=Failure),
    "caveats": Variable("caveats on the point's values", NUMBER, flags=Caveat),
    **{name: Variable(text, unit, "series", ("time",)) for name, (text, unit) in _TRACED.items()},
    "one_way_flux": Variable("flux through one-way channels", RATE, "series", ("time",)),
    "glansdorff_prigogine": Variable("Glansdorff-Prigogine function", RATE, "series", ("time",)),
    "heterozygosity": Variable("heterozygosity", NUMBER, "series", ("time",)),
    "population": Variable("total population", NUMBER, "series", ("time",), None, "population"),
    "frequency": Variable("genotype frequency", NUMBER, "genotypes", ("time", "genotype")),
    "allele_frequency": Variable(
        "allele frequency", NUMBER, "genotypes", ("time", "locus", "allele")
    ),
    "linkage_disequilibrium": Variable(
        "linkage disequilibrium of A1 at adjacent loci", NUMBER, "genotypes", ("time", "locus_pair")
    ),
    "is_target": Variable("1 for a target genotype, else 0", NUMBER, "genotypes", ("genotype",)),
    "genotype_viability": Variable("viability at time 0", NUMBER, "genotypes", ("genotype",)),
}


def kept(keep: str) -> dict[str, Variable]:
    """The variables at this level of `keep` and below."""
    levels = KEEP[: KEEP.index(keep) + 1]
    return {name: variable for name, variable in VARIABLES.items() if variable.keep in levels}
