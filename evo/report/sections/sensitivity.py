"""The rule `sensitivity`: Sobol's indices of every number of the summary."""

import numpy as np

from evo.analysis.questions.sensitivity import INDICES, sobol_indices
from evo.analysis.variables import WAITS
from evo.model.arrays import Floats
from evo.report import figures
from evo.report.data.axes import Axis, coordinates, describe
from evo.report.data.results import SweepResults
from evo.report.data.words import count, percent, the
from evo.report.sections.section import Section

EXTRAS = ["largest"]
_LEADING = ("threshold", "wait_time", "final_target_frequency", "final_mean_viability")


def _values(results: SweepResults, sample: Axis, names: list[str]) -> Floats:
    """(groups, names, sample), where a group is a combination of the other axes."""
    along = results.axes.index(sample)
    grids = [np.moveaxis(results[name].reshape(results.shape), along, -1) for name in names]
    return np.stack(grids, axis=-2).reshape(-1, len(names), sample.size)


def _indices(
    results: SweepResults, names: list[str], values: Floats, keys: int
) -> dict[str, Floats]:
    """Each of INDICES, as (groups, names, keys)."""
    each = [sobol_indices(x, values[:, n], keys, results.error) for n, x in enumerate(names)]
    return {index: np.stack([one[index] for one in each], axis=1) for index in INDICES}


def summarise(results: SweepResults, section: Section) -> None:
    (sample,) = (axis for axis in results.axes if axis.kind == "sample")
    others = tuple(axis for axis in results.axes if axis is not sample)
    keys = [column.key for column in sample.columns]
    labels = [column.label for column in sample.columns]
    names = [name for name in results.summaries if not results.classes(name)]
    values = _values(results, sample, names)
    found = _indices(results, names, values, len(keys))
    group, variable, key = np.indices(found["total"].shape).reshape(3, -1)
    table = coordinates(others, group) | {
        "variable": np.array(names, object)[variable],
        "key": np.array(keys, object)[key],
    }
    table |= {name: indices.ravel() for name, indices in found.items()}
    section.points(table)

    has_odd_shares = any((np.abs(found[x] - 0.5) > 0.5).any() for x in ("first_order", "total"))
    if results.has_drift:  # `replicate` is the last axis
        others, replicates = others[:-1], others[-1]
        values = values.reshape(-1, replicates.size, *values.shape[1:]).mean(axis=1)
        found = _indices(results, names, values, len(keys))
        section.findings.append(
            f"These shares are of averages over {count(replicates.size, 'replicate')}, and the "
            "chance that is left in those blurs them. The tables have each replicate's own."
        )

    def called(name: str) -> str:
        return results.called(name)[0]

    gaps = np.ravel(np.isnan(values).any(axis=(0, 2)) & ~np.isnan(values).all(axis=(0, 2)))
    if lacking := [name for name, gap in zip(names, gaps, strict=True) if gap]:
        which = the(map(called, lacking))
        text = f"An index needs a value at every point, so there is none for {which}."
        if not {*lacking}.isdisjoint(WAITS):
            text += " With time.horizon, a target that is only late gets its wait time."
            text += " If it never arrives, narrow the ranges."
        section.findings.append(text)
    known = np.isfinite(found["total"][..., 0])
    best = int(known.sum(axis=1).argmax())
    preferred = dict.fromkeys((*results.user_measures, *_LEADING, *names))
    order = [names.index(name) for name in preferred if name in names]
    if not (shown := [n for n in order if known[best, n]][:4]):
        section.headlines.append(
            "No result varies and has a value at every point, so there are no indices."
        )
        section.notice(section.headlines[0])
        return
    held = f" At {describe(others, best)}." if describe(others, best) else ""
    for n in shown:
        top = int(found["total"][best, n].argmax())
        alone, total = (
            percent(float(np.clip(found[x][best, n, top], 0, 1))) for x in ("first_order", "total")
        )
        # It leads only where its interval clears every other key's estimate.
        rivals = np.delete(found["total"][best, n], top)
        leads = (found["total_low"][best, n, top] > rivals).all()
        (section.findings if n != shown[0] else section.headlines).append(
            f"Of the variance of the {called(names[n])}, the {labels[top]} explains the most: "
            f"{alone} alone, and {total} with its interactions.{held}"
            + ("" if leads else " Another key may matter as much.")
        )
    if (found["total"][best, shown].clip(0).sum(axis=-1) > 1).any():
        section.findings.append(
            "The shares with interactions can add up to more than 100%, since an interaction "
            "counts for each of its keys."
        )
    if has_odd_shares:
        section.findings.append(
            "A share below 0 or above 1 in the table is an error of sampling, which a larger "
            "sample.num shrinks. The sentences and the figure cut it to 0% or 100%."
        )
    most = min(int(known.sum()) * len(keys), 200)
    rows = np.argsort(-np.nan_to_num(table["total"]), kind="stable")[:most]
    section.table("largest", "The largest indices", {name: x[rows] for name, x in table.items()})
    bars = {name: indices[best, shown].clip(0, 1) for name, indices in found.items()}
    section.figure("", figures.indices([called(names[n]) for n in shown], labels, bars, held))
