"""What a point waits for, and how long theory expects that to take."""

import numpy as np

from evo.engine.timeline import settings_in_turn
from evo.model.genome import Floats, Genome, genome_of
from evo.model.initial import distribution
from evo.model.points import Spec, column
from evo.model.viability import TIE, death_rates


def describe_target(genome: Genome, target: np.ndarray) -> dict[str, Floats]:
    """The default target may differ from point to point, so the results say what it was."""
    s = (genome.value[genome.first] + genome.value[genome.second]) / 2
    is_target = np.ascontiguousarray(target, np.float64)
    count = is_target.sum(axis=1)
    mean_s = (is_target * s).sum(axis=1) / count
    return {"is_target": is_target, "target_count": count, "target_s": mean_s}


def _under(settings: Spec, initial: Floats, target: np.ndarray) -> tuple[Floats, Floats]:
    genome, size = genome_of(settings["alleles"]), len(initial)
    if genome.loci > 1 or settings["mutation"]["kind"] != "uniform":
        return np.full(size, np.nan), np.full(size, np.nan)
    v, r = (column(settings[name]["rate"], size) for name in ("mutation", "reproduction"))
    death = death_rates(genome, settings["viability"], size)
    commonest = initial >= initial.max(axis=1, keepdims=True) * (1 - 1e-12)
    resident = np.where(commonest, death, np.inf).min(axis=1, keepdims=True)
    gap = resident[:, 0] - np.where(target, death, np.inf).min(axis=1)

    # The slope holds for a valley: a homozygous resident, target homozygotes whose alleles only
    # mutation supplies, and nothing else that can invade.
    homozygous = genome.first == genome.second
    wanted = target[:, homozygous]
    carries_wanted = wanted[:, genome.first] | wanted[:, genome.second]
    rivals = ~target & (death <= resident)
    valley = (
        (rivals.sum(axis=1) == 1)
        & ~((rivals | target) & ~homozygous).any(axis=1)
        & ~(carries_wanted & (initial > 0)).any(axis=1)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        time = np.where((v > 0) & (v < gap / 2), np.log(gap / 2 / v) / (gap / 2), np.nan)
        slope = np.where(valley & (v > 0) & (gap - r > TIE), 2 / (gap - r), np.nan)
    return time, slope


def wait_time_theory(spec: Spec, target: np.ndarray) -> tuple[Floats, Floats]:
    """(n,) each: ln(D/v)/D with D = gap / 2, and the slope 2 / (gap - r) against ln(1/v).

    Both use the settings in force at time 0.
    """
    size = len(target)
    initial = distribution(genome_of(spec["alleles"]), spec["initial"], size)
    time, slope = np.empty((2, size))
    for start, settings, _ in settings_in_turn(spec, size):
        if (at_once := start == 0).any():
            time[at_once], slope[at_once] = (x[at_once] for x in _under(settings, initial, target))
    if spec["schedule"] or spec["forcing"] or spec["drift"] or spec["dynamics"] == "discrete":
        slope[:] = np.nan
    if migration := spec["migration"]:
        for amount in [migration["rate"], *(pulse["fraction"] for pulse in migration["pulses"])]:
            slope[column(amount, size) > 0] = np.nan
    return time, slope
