"""The labels of a sweep's default targets, of which a point keeps only the number and mean s."""

from collections.abc import Iterable

import numpy as np

from evo.model import target
from evo.model.points import distinct_points, take
from evo.model.space import space_of
from evo.model.spec import Spec

_MOST_VALUES, _MOST_NAMED = 2**20, 4


def named_targets(specs: Iterable[Spec]) -> list[tuple[int, float, list[list[str]]]]:
    """Each `target_count` and `target_s`, with a few of the sets of genotypes that have them."""
    found: dict[tuple[int, float], list[list[str]]] = {}
    for spec in (spec for spec in specs if not spec["analysis"]["target"]):
        space, sections = space_of(spec), target.deciding_sections(spec)
        rows = distinct_points(sections)[0]
        rows = rows[:: len(rows) * space.state_size // _MOST_VALUES + 1]
        chosen = target.target_of(spec, take(sections, rows), len(rows)).weights[:, 0]
        for members in map(np.flatnonzero, {row.tobytes(): row for row in chosen > 0}.values()):
            sets = found.setdefault(
                (len(members), round(float(space.types.value[members].mean()), 9)), []
            )
            if (
                labels := [*map(space.types.label_with_sex, members[:_MOST_NAMED].tolist())]
            ) not in sets:
                sets += [labels][: _MOST_NAMED - len(sets)]
    return [(count, s, sets) for (count, s), sets in sorted(found.items())[:200]]
