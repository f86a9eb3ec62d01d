"""Points that other numerical code stored: what of them is trusted, and how that is checked."""

import json
from collections.abc import Callable, Iterable

import numpy as np

from evo.analysis.variables import NUMBER, Caveat, Fate, Stability, Variable
from evo.model.arrays import Floats, Values
from evo.store.files import StoreError
from evo.store.provenance import joined_versions
from evo.store.shards.shard import Shard

ORIGIN = Variable("the entry of the attribute `origins` that solved the point", NUMBER)
#: Relative and absolute, for two runs that are each within the stated accuracy.
_TOLERANCES = {
    **dict.fromkeys(("wait_time", "takeover_time", "threshold"), (2e-6, 0.0)),
    **dict.fromkeys(("peak_time", "period"), (2e-3, 0.0)),
    **dict.fromkeys(("final_mean_s", "final_var_s", "final_target_frequency"), (0.0, 2e-6)),
}
_OTHERS = 2e-4, 2e-7
_NOT_COMPARED = ("final_time",)
_STANDARD_ERRORS = 5.0
_SHOWN = 5


def origins(shards: Iterable[Shard]) -> list[tuple[str, str]]:
    """Each code and set of packages that solved some of these."""
    return sorted({(shard.fingerprint, shard.versions) for shard in shards})


def described(found: list[tuple[str, str]]) -> dict[str, str]:
    """A dataset's attributes. Where the origins differ in something, all are named."""
    entries = [{"engine_fingerprint": code, "versions": json.loads(text)} for code, text in found]
    versions = joined_versions(json.loads(text) for _, text in found)
    return {
        "engine_fingerprint": ", ".join(dict.fromkeys(code for code, _ in found)),
        "versions": json.dumps(versions),
        "origins": json.dumps(entries),
    }


def without_errors(shard: Shard, values: Values) -> Values:
    """A shard's values, with `unknown` for each verdict that its release gave without proof."""
    if shard.format_version == 1 and "gp_margin" in values:
        values["gp_margin"][:] = np.nan  # it gave margins where there are none
    if not shard.doubtful:
        return values
    if "stability" in values:
        unproved = [Stability.STABLE, Stability.OSCILLATING] if shard.forced else [Stability.STABLE]
        values["stability"][np.isin(values["stability"], unproved)] = Stability.UNKNOWN
    if "fate" in values and (shard.forced or "fixation_time" not in shard.variables):
        values["fate"][values["fate"] == Fate.NEVER] = Fate.UNKNOWN
    if "caveats" in values and "takeover_time" in values:
        from_start = Caveat.ABOVE_FROM_START * (values["takeover_time"] == 0)
        values["caveats"] = values["caveats"] | from_start
    return values


def lacking(shards: Iterable[Shard], wanted: Iterable[str]) -> list[str]:
    old = [shard for shard in shards if not shard.is_current]
    return [name for name in wanted if any(name not in shard.variables for shard in old)]


def reuse_warnings(shards: list[Shard], wanted: Iterable[str]) -> list[str]:
    warnings = []
    if names := lacking(shards, wanted):
        warnings.append(
            f"The reused points lack {', '.join(names)}, which are NaN or unknown there."
        )
    if "least_population" in names:
        warnings.append("So it is not known whether their population falls below one individual.")
    if any(x.doubtful and (x.forced or "fixation_time" not in x.variables) for x in shards):
        warnings.append(
            "Earlier releases gave the fate never, the class stable and, under forcing, the class "
            "oscillating without proof. At the reused points these are unknown, and the "
            "leading_eigenvalue or period beside them is as doubtful."
        )
    if any(shard.format_version == 1 for shard in shards):
        warnings.append("At the points of release 0.1.0, gp_margin could be wrong, and is NaN.")
    return warnings


def _point_by_point(name: str, old: Floats, new: Floats, slack: float) -> list[tuple[int, str]]:
    relative, absolute = _TOLERANCES.get(name, _OTHERS)
    differs = ~np.isclose(old, new, slack * relative, slack * absolute, equal_nan=True)
    if name in ("gp_margin", "leading_eigenvalue"):  # whether there is one goes with the class
        differs &= ~np.isnan(old + new)
    return [
        (row, f"{name} was {old[row]:.9g}, and is {new[row]:.9g}")
        for row in np.flatnonzero(differs).tolist()
    ]


def _on_average(name: str, old: Floats, new: Floats) -> list[str]:
    """A line if the replicates moved mostly one way: under drift each may take another path."""
    signs = np.sign(np.nan_to_num(new, nan=1e300) - np.nan_to_num(old, nan=1e300))
    signs[np.isclose(old, new, 1e-9, 1e-12, equal_nan=True)] = 0
    if abs(signs.sum()) <= _STANDARD_ERRORS * np.abs(signs).sum() ** 0.5:
        return []
    return [
        f"{name} is now higher in {(signs > 0).sum()} replicates, and lower in {(signs < 0).sum()}"
    ]


def compare(
    sweep: str,
    old: Values,
    new: Values,
    drifts: bool,
    slack: float,
    name_point: Callable[[int], str],
) -> None:
    """Raises StoreError where the same points, solved by both codes, disagree."""
    solved, failed = np.flatnonzero(new["status"] == 0), np.flatnonzero(new["status"])
    lines = [f"{name_point(row)}: it can no longer be solved" for row in failed.tolist()]
    for name in (x for x in old if old[x].dtype.kind == "f" and x not in _NOT_COMPARED):
        one, other = old[name][solved], new[name][solved]
        if drifts and not name.startswith("deterministic"):
            lines += _on_average(name, one, other)
        else:
            for row, text in _point_by_point(name, one, other, slack):
                lines.append(f"{name_point(solved[row])}: {text}")
    if lines:
        more = f"; and {len(lines) - _SHOWN} more" if len(lines) > _SHOWN else ""
        raise StoreError(
            f"{sweep}: the reused points disagree with today's code, so its datasets were not "
            f"written. Run without --reuse to solve them again. {'; '.join(lines[:_SHOWN])}{more}"
        )
