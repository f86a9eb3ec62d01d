"""The labels of a sweep's default targets, of which a point keeps only the number and mean s."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evo.config.points.checks import distinct_points
from evo.engine.timeline import last_settings
from evo.model.demes import shares
from evo.model.points import take
from evo.model.space import space_of
from evo.model.spec import Spec
from evo.model.target import fittest
from evo.model.viability import death_rates

_MOST_VALUES, _MOST_NAMED = 2**20, 4


def named_targets(specs: Iterable[Spec]) -> list[tuple[int, float, list[list[str]]]]:
    """Each `target_count` and `target_s`, with a few of the sets of genotypes that have them."""
    found: dict[tuple[int, float], list[list[str]]] = {}
    for spec in (last_settings(spec) for spec in specs if not spec["analysis"]["target"]):
        space = space_of(spec)
        landscape: Any = {
            key: value for key, value in spec.items() if key in ("viability", "demes")
        }
        rows = distinct_points(landscape)[0]
        some = take(landscape, rows := rows[:: len(rows) * space.state_size // _MOST_VALUES + 1])
        chosen = fittest(space, death_rates(space, some, len(rows)), shares(some, len(rows)))
        for members in map(np.flatnonzero, {row.tobytes(): row for row in chosen > 0}.values()):
            sets = found.setdefault(
                (len(members), round(float(space.value[members].mean()), 9)), []
            )
            if (labels := [*map(space.label, members[:_MOST_NAMED].tolist())]) not in sets:
                sets += [labels][: _MOST_NAMED - len(sets)]
    return [(count, s, sets) for (count, s), sets in sorted(found.items())[:200]]
