"""The rule `entropy_peaks`: when entropy production peaks, and how high."""

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.model.arrays import Booleans, Floats
from evo.report import figures
from evo.report.data.axes import Array, coordinates, describe_extreme, largest
from evo.report.data.courses import series
from evo.report.data.gaps import has_entropy_production
from evo.report.data.quantities import of_each_run
from evo.report.data.results import SweepResults
from evo.report.data.words import count, number, part, spread
from evo.report.sections.section import Section

EXTRAS = ["timing", "highest"]
CLOSE = 0.1
NEGLIGIBLE = 1e-4  # of the sweep's highest peak


def _whether(holds: Booleans, where: Booleans | bool = True) -> Array:
    """A column of `true` and `false`, which is empty elsewhere."""
    return np.array(["", "false", "true"], object)[np.where(where, 1 + holds, 0)]


def _at_event(results: SweepResults) -> Floats:
    name = "event_maximum_time"
    return results[name] if name in results else np.full(results.size, np.nan)


def _columns(part: SweepResults, least: float) -> dict[str, Array]:
    time, height, takeover = part["peak_time"], part["peak_height"], part["takeover_time"]
    computed, peaked = has_entropy_production(part), np.isfinite(time)
    outcome = np.select([part.failed, peaked, computed], [0, 1, 2], 3)
    return {
        "outcome": np.array(["failed", "peak", "no_peak", "not_computed"], object)[outcome],
        "peak_time": time,
        "takeover_time": takeover,
        "peak_lag": np.where(takeover > 0, time - takeover, np.nan),
        "peak_height": height,
        "final_entropy_production": part["final_entropy_production"],
        "lower_bound": _whether(part.has_caveat(Caveat.ONE_WAY_CHANNELS), where=computed),
        "death_rate_shift": part["death_rate_shift"],
        "negligible": _whether(height < least, where=peaked),
        "maximum_at_event": _at_event(part),
    }


def summarise(results: SweepResults, section: Section) -> None:
    computed, lower_bound = (
        has_entropy_production(results),
        results.has_caveat(Caveat.ONE_WAY_CHANNELS),
    )
    time, height, takeover = results["peak_time"], results["peak_height"], results["takeover_time"]
    peaked = np.isfinite(time)
    least = NEGLIGIBLE * np.nanmax(height, initial=0)
    section.each_point(results, lambda part: _columns(part, least))
    if not computed.any():
        section.does_not_apply(_why_not_computed(results))
        return
    _tell(results, section, computed)
    if faint := int((height < least).sum()):
        section.findings.append(
            f"Of the peaks, {faint:,} are negligible: below {number(NEGLIGIBLE)} of the highest. "
            "The table marks them."
        )
    if hidden := int((np.isfinite(_at_event(results)) & ~peaked).sum()):
        section.findings.append(
            f"At {count(hidden)} without a peak, entropy production is highest at a scheduled "
            "change or a pulse, which does not count as one. The table gives that time."
        )
    bound = ""
    if lower_bound.any() and (peaked.any() or results.size == 1):
        where = f" This concerns {part(int(lower_bound.sum()), results.solved)}."
        section.findings.append(
            CAVEAT_TEXTS[Caveat.ONE_WAY_CHANNELS] + (where if results.size > 1 else "")
        )
        bound = f" {'Values' if lower_bound[computed].all() else 'Some values'} are lower bounds."

    if results.size == 1:
        if results.has("series.nc", "entropy_production"):
            course = series(results, "entropy_production")
            values = course.read(results, np.array([0])).ravel()
            drawing = figures.peak_course(course, values, time[0], height[0], takeover[0], bound)
            section.figure("", drawing)
        else:
            section.notice(section.headlines[0])
        return
    if not peaked.any():
        section.notice(section.headlines[0])
        return
    quantity = of_each_run(results, "peak_height")
    section.figure("", figures.overview(quantity, f"The {quantity.label}.{bound}"), "peak_height")
    if (peaked & (takeover > 0)).sum() > 1:
        section.figure(
            "timing", figures.peak_timing(time, takeover, height, results.asked.time_unit)
        )
    rows = largest(height, 20)
    highest = coordinates(results.axes, rows) | {
        "peak_height": height[rows],
        "peak_time": time[rows],
        "takeover_time": takeover[rows],
        "lower_bound": _whether(lower_bound[rows]),
    }
    section.table("highest", "The highest peaks", highest)


def _why_not_computed(results: SweepResults) -> str:
    if not results.solved:
        return "No point was solved, so nothing is known of entropy production."
    if results.has_drift:
        return "Entropy production is not defined for a finite population."
    if results.asked.setting("dynamics") == "discrete":
        return "Entropy production is not defined for discrete generations."
    if results.has_caveat(Caveat.ENTROPY_PRODUCTION_SKIPPED).any():
        return CAVEAT_TEXTS[Caveat.ENTROPY_PRODUCTION_SKIPPED]
    if results.asked.setting("analysis.entropy_production") is False:
        return "Entropy production was skipped: analysis.entropy_production is false."
    return "Entropy production was not computed at any point."


def _tell(results: SweepResults, section: Section, computed: Booleans) -> None:
    time, height, takeover = results["peak_time"], results["peak_height"], results["takeover_time"]
    peaks = int(np.isfinite(time).sum())
    if results.size == 1:
        peak = f"peaks at {results.asked.moment(time[0], 4)}, with height {number(height[0])}"
        section.headlines.append(f"Entropy production {peak if peaks else 'has no peak'}.")
        return
    text = f"Entropy production has a peak in {part(peaks, int(computed.sum()))}."
    if skipped := results.solved - int(computed.sum()):
        text += f" It was not computed at {count(skipped, 'other point')}."
    if not peaks:
        section.headlines.append(text)
        return
    both = np.isfinite(time) & (takeover > 0)
    if both.any():
        close = int((np.abs(time[both] / takeover[both] - 1) <= CLOSE).sum())
        text += (
            f" The peak is within {CLOSE:.0%} of the takeover time in "
            f"{part(close, int(both.sum()))} that have both a peak and a takeover."
        )
        lag = time[both] - takeover[both]
        ends = (
            f"{number(abs(x), 3)} {'before' if x < 0 else 'after'}" for x in (lag.min(), lag.max())
        )
        earliest, latest = ends
        when = earliest if earliest == latest else f"between {earliest} and {latest}"
        section.findings.append(
            f"In time units, the peak comes {when} the "
            "takeover. Of several peaks, the nearest to it is recorded."
        )
    section.headlines.append(text)
    highest = int(np.nanargmax(height))
    if results.differ("peak_height", height):
        where = describe_extreme(results.axes, height, highest)
        section.findings.append(f"Peak heights are {spread(height)}. The highest is at {where}.")
    else:
        section.findings.append(f"The peak height is {number(height[highest], 3)}.")
