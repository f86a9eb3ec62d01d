"""How a variable is declared, and the flags that some variables hold."""

from collections.abc import Callable
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np

from evo.engine.records import Failure
from evo.model.arrays import Values

#: Each level of `keep` adds to the one before.
KEEP = ("summary", "series", "genotypes")
#: A sweep's datasets.
FILES = (*KEEP, "equilibria", "alleles")
#: The times at which the target first reaches a level, which are NaN until it does.
WAITS = ("wait_time", "takeover_time")
#: An eigenvalue or a margin this near to 0 has no sign.
MARGINAL = 1e-9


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
    UNKNOWN = 6


class Fate(IntEnum):
    TOOK_OVER = 0
    NEVER = 1
    NOT_YET = 2
    UNKNOWN = 3


class Search(IntEnum):
    FOUND = 0
    NONE_SEEN = 1
    UNDECIDED = 2


class Bifurcation(IntEnum):
    NONE = 0
    FOLD = 1
    HOPF = 2
    BRANCH = 3
    FLIP = 4


class Caveat(IntFlag):
    DEATH_RATES_SHIFTED = 1
    ONE_WAY_CHANNELS = 2
    ENTROPY_PRODUCTION_SKIPPED = 4
    SPECTRUM_SKIPPED = 8
    POPULATION_OVERFLOW = 16
    EXTINCT = 32
    HORIZON_NOT_REACHED = 64
    EQUILIBRIA_INCOMPLETE = 128
    EQUILIBRIA_NOT_ISOLATED = 256
    ABOVE_FROM_START = 512
    STOPPED_EARLY = 1024
    POPULATION_BELOW_ONE = 2048
    START_PASSES_HALF = 4096
    NOTHING_TO_FIX = 8192
    THRESHOLD_ROUGH = 16384
    SEX_BELOW_ONE = 32768
    SYMMETRY_PARTLY_CHECKED = 65536
    RESTS_ON_SYMMETRY = 131072


FAILURE_REASONS = {
    Failure.STEP_LIMIT: "the run needs more steps than the limit; lower time.end or drift.size",
    Failure.STEP_TOO_SMALL: "the step size fell to nothing; lower the rates or raise solver.rtol",
    Failure.NOT_FINITE: "the numbers left the range of float64",
    Failure.UNDERFLOW: "the result depends on a frequency below the limit of 1e-270",
    Failure.ROUNDING: (
        "the fastest rate times the length of the run is above 1e10, where rounding would hide "
        "the slow processes; lower that rate or shorten the run"
    ),
    Failure.VIABILITY: (
        "at frequencies that the run reaches, a viability with mean(...) has no finite value, "
        "makes a survival negative, or jumps back and forth for ever; guard it, or smooth the jump"
    ),
}

CAVEAT_TEXTS = {
    Caveat.DEATH_RATES_SHIFTED: (
        "A viability is above 1, so wherever their level matters all death rates were raised until "
        "the lowest is 0 (see death_rate_shift). The equation's frequencies are not affected."
    ),
    Caveat.ONE_WAY_CHANNELS: (
        "Some changes between genotypes happen in one direction only. Entropy production leaves "
        "them out, so it is a lower bound. It jumps as the lowest death rate reaches 0."
    ),
    Caveat.ENTROPY_PRODUCTION_SKIPPED: (
        "Entropy production and its peaks are NaN: they cost too much for so many genotypes."
    ),
    Caveat.SPECTRUM_SKIPPED: (
        "The eigenvalue or the Glansdorff-Prigogine margin is NaN: its iteration did not "
        "converge within the allowed cost."
    ),
    Caveat.POPULATION_OVERFLOW: (
        "The population outgrows the largest float and is shown as inf; population.crowding "
        "would bound it. The frequencies are not affected."
    ),
    Caveat.EXTINCT: "A generation left no one alive, so all values are NaN from then on.",
    Caveat.HORIZON_NOT_REACHED: (
        "The run had not settled when it reached a limit on its length, and ended before the "
        "horizon (see final_time)."
    ),
    Caveat.EQUILIBRIA_INCOMPLETE: (
        "The list of steady states may lack some, so they are not counted."
    ),
    Caveat.EQUILIBRIA_NOT_ISOLATED: (
        "The steady states form a continuum, as under neutrality, so they are not counted."
    ),
    Caveat.ABOVE_FROM_START: (
        "The target is at one half or more from the start, which counts as took_over whatever "
        "becomes of it (see final_target_frequency)."
    ),
    Caveat.STOPPED_EARLY: (
        "drift.stop ended the run while the target could still return or rise, so the run cannot "
        "tell whether or when it would. With `stop: fixation`, runs go on after a loss."
    ),
    Caveat.POPULATION_BELOW_ONE: (
        "The population falls below one individual, so it has died out. The frequencies from then "
        "on, and any takeover or stability among them, are those of nobody (see least_population)."
    ),
    Caveat.SEX_BELOW_ONE: (
        "One sex ends below one individual, so a real population would have died out. In the "
        "equations a trace of males is enough to father all the young."
    ),
    Caveat.SYMMETRY_PARTLY_CHECKED: (
        "The steady state or cycle was tested against changes that keep the loci alike. A steady "
        "state was also tested against one or two loci departing from the rest, where that was "
        "affordable. Other differences between the loci could still upset it."
    ),
    Caveat.RESTS_ON_SYMMETRY: (
        "The run rests on a state that holds only while the loci are exactly alike. Loci that "
        "differed ever so slightly would leave it, so it counts as unstable."
    ),
    Caveat.START_PASSES_HALF: (
        "The threshold is only where the target's starting frequency passes one half, which counts "
        "as a takeover. To ask whether the target stays, use `threshold.of: outcome`."
    ),
    Caveat.NOTHING_TO_FIX: (
        "The target has every haplotype, so it can neither fix nor be lost, and drift.stop ends no "
        "run. To ask about fixation, name an allele or a haplotype in analysis.target."
    ),
    Caveat.THRESHOLD_ROUGH: (
        "The threshold is extrapolated from shorter runs, and is good only to about 1e-5 of the "
        "range that was searched. A narrower range gives more digits, and takes longer."
    ),
}


class Variable(NamedTuple):
    long_name: str  # what a report calls it; after a colon, what it means
    units: str
    keep: str = "summary"
    dims: tuple[str, ...] = ()  # those that follow the point's own
    flags: type[IntEnum] | type[IntFlag] | None = None
    only_with: str | None = None  # the section of the spec without which it is absent
    if_failed: float | None = float("nan")  # None leaves the value of a failed point as it is
    own_file: str | None = None  # if it is not in the dataset of its level of `keep`

    def name_in_file(self, name: str) -> str:
        """Among the other variables, those of equilibria.nc have a prefix."""
        return name.removeprefix("equilibrium_") if self.own_file == "equilibria" else name

    @property
    def file(self) -> str:
        return self.own_file or self.keep

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int32 if self.flags is Caveat else np.int8 if self.flags else np.float64)


# Time is in the unit that the rates are given in. The name keeps xarray from decoding it.
TIME, RATE, NUMBER = "time_unit", "time_unit-1", "1"

Measure = Callable[[Any], Values]  # of a Solution


class Summary(NamedTuple):
    measure: Measure
    variables: dict[str, Variable]


def declares(**variables: Variable) -> Callable[[Measure], Summary]:
    """Marks a function that gives these variables. Under `caveats` it may add some of its own."""
    return lambda measure: Summary(measure, variables)
