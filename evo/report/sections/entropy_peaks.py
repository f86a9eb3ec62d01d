"""The rule `entropy_peaks`: when entropy production peaks, and how high."""

import numpy as np

from evo.analysis.variables import CAVEAT_TEXTS, Caveat
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Mask, coordinates, describe_extreme
from evo.report.data.quantity import Quantity
from evo.report.data.results import SweepResults
from evo.report.data.words import count, differ, listed, number, part, spread
from evo.report.sections.section import Section

EXTRAS = ["timing", "highest"]
CLOSE = 0.1
NEGLIGIBLE = 1e-4  # of the sweep's highest peak


def summarise(results: SweepResults, section: Section) -> None:
    time, height = results["peak_time"], results["peak_height"]
    takeover, final = results["takeover_time"], results["final_entropy_production"]
    lower_bound = results.has_caveat(Caveat.ONE_WAY_CHANNELS)
    computed = ~results.failed & (~np.isnan(final) | np.isfinite(time))
    peaked = np.isfinite(time)
    negligible = height < NEGLIGIBLE * np.nanmax(height, initial=0)
    at_event = results["event_maximum_time"] if "event_maximum_time" in results else np.nan * time
    outcome = np.select([results.failed, peaked, computed], [0, 1, 2], 3)
    columns = {
        "status": results.status,
        "outcome": np.array(["failed", "peak", "no_peak", "not_computed"], object)[outcome],
        "peak_time": time,
        "takeover_time": takeover,
        "peak_lag": np.where(takeover > 0, time - takeover, np.nan),
        "peak_height": height,
        "final_entropy_production": final,
        "lower_bound": np.array(["", "false", "true"], object)[computed * (1 + lower_bound)],
        "death_rate_shift": results["death_rate_shift"],
        "negligible": np.array(["", "false", "true"], object)[peaked * (1 + negligible)],
        "maximum_at_event": at_event,
    }
    section.points(coordinates(results.axes) | columns)

    if not computed.any():
        section.does_not_apply(_why_not_computed(results))
        return
    _tell(results, section, computed, time, height, takeover)
    if faint := int(negligible.sum()):
        section.findings.append(
            f"Of the peaks, {faint:,} are negligible: below {number(NEGLIGIBLE)} of the highest. "
            "The table marks them."
        )
    if hidden := int((np.isfinite(at_event) & ~peaked).sum()):
        section.findings.append(
            f"At {count(hidden)} without a peak, entropy production is highest at a scheduled "
            "change or a pulse, which does not count as one. The table gives that time."
        )
    bound = ""
    if lower_bound.any():
        where = f" This concerns {part(int(lower_bound.sum()), results.solved)}."
        section.findings.append(CAVEAT_TEXTS[Caveat.ONE_WAY_CHANNELS] + where * (results.size > 1))
        bound = f" {'Values' if lower_bound[computed].all() else 'Some values'} are lower bounds."

    if results.size == 1:
        series = results.series(["entropy_production"], [0])
        if len(series) > 1:
            drawing = figures.peak_course(series, time[0], height[0], takeover[0], bound)
            section.figure("", drawing)
        else:
            section.notice(section.headlines[0])
        return
    if not peaked.any():
        section.notice(section.headlines[0])
        return
    section.variable = "peak_height"
    missing = "no peak" if computed.sum() == results.solved else "no peak, or not computed"
    quantity = Quantity("peak height", results.axes, height, results.failed, missing)
    section.figure("", figures.overview(quantity, f"Height of the entropy-production peak.{bound}"))
    if (peaked & (takeover > 0)).sum() > 1:
        section.figure("timing", figures.peak_timing(time, takeover, height))
    rows = np.flatnonzero(peaked)
    rows = rows[np.argsort(-height[rows], kind="stable")[:20]]
    shown = ("peak_height", "peak_time", "takeover_time", "lower_bound")
    highest = coordinates(results.axes, rows) | {name: columns[name][rows] for name in shown}
    section.table("highest", "The highest peaks", highest)


def _why_not_computed(results: SweepResults) -> str:
    if not results.solved:
        return "No point was solved, so nothing is known of entropy production."
    if results.has_drift:
        return "Entropy production is not defined for a finite population."
    if results.setting("dynamics") == "discrete":
        return "Entropy production is not defined for discrete generations."
    if results.has_caveat(Caveat.ENTROPY_PRODUCTION_SKIPPED).any():
        return CAVEAT_TEXTS[Caveat.ENTROPY_PRODUCTION_SKIPPED]
    if results.setting("analysis.entropy_production") is False:
        return "Entropy production was skipped: analysis.entropy_production is false."
    return "Entropy production was not computed at any point."


def _tell(
    results: SweepResults,
    section: Section,
    computed: Mask,
    time: Floats,
    height: Floats,
    takeover: Floats,
) -> None:
    peaks = int(np.isfinite(time).sum())
    if not peaks:
        anywhere = " at any point" if results.size > 1 else ""
        section.headlines.append(f"Entropy production has no interior peak{anywhere}.")
        return
    if results.size == 1:
        section.headlines.append(
            f"Entropy production peaks at t = {number(time[0])}, with height {number(height[0])}."
        )
        return
    noun = "point" if computed.all() else "computed point"
    text = f"Entropy production has a peak in {part(peaks, int(computed.sum()), noun)}."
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
        when = [*dict.fromkeys(ends)]
        section.findings.append(
            f"In units of time, the peak comes {'between ' * (len(when) > 1)}{listed(when)} the "
            "takeover. Of several peaks, the nearest to it is recorded."
        )
    section.headlines.append(text)
    highest = int(np.nanargmax(height))
    if differ(height):
        where = describe_extreme(results.axes, height, highest)
        section.findings.append(f"Peak heights are {spread(height)}. The highest is at {where}.")
    else:
        section.findings.append(f"The peak height is {number(height[highest], 3)}.")
