"""The labels of a sweep's default targets, of which a point keeps only the number and mean s."""

from collections.abc import Iterable

import numpy as np

from evo.model import target
from evo.model.arrays import Ints
from evo.model.points import distinct_points, take
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec

_MOST_VALUES, MOST_LISTED = 2**20, 4


def _labels(space: StateSpace, members: Ints) -> list[str]:
    """Those of the first few of these types, or one phrase if they are classes of many."""
    if (space.types.genotypes_in_each[members] == 1).all():
        return [*map(space.types.label_with_sex, members[:MOST_LISTED].tolist())]
    counts = np.unique(space.mutations[members])
    which = "all" if np.isin(space.mutations, counts).sum() == len(members) else "some of"
    if len(counts) > MOST_LISTED:
        return [f"a set of genotypes with {counts[0]} to {counts[-1]} mutations"]
    noun = "mutation" if counts.tolist() == [1] else "mutations"
    return [f"{which} the genotypes with {' or '.join(map(str, counts))} {noun}"]


def named_targets(specs: Iterable[Spec]) -> list[tuple[int, float, list[list[str]]]]:
    """Each `target_count` and `target_s`, with a few of the sets of genotypes that have them."""
    found: dict[tuple[int, float], list[list[str]]] = {}
    for spec in (spec for spec in specs if not spec["analysis"]["target"]):
        space, sections = space_of(spec), target.deciding_sections(spec)
        rows = distinct_points(sections)[0]
        rows = rows[:: len(rows) * space.state_size // _MOST_VALUES + 1]
        chosen = target.target_of(spec, take(sections, rows), len(rows)).weights[:, 0]
        for members in map(np.flatnonzero, {row.tobytes(): row for row in chosen > 0}.values()):
            genotypes = space.types.genotypes_in_each[members]
            value = np.average(space.types.value[members], weights=genotypes)
            sets = found.setdefault((int(genotypes.sum()), round(float(value), 9)), [])
            if (labels := _labels(space, members)) not in sets:
                sets += [labels][: MOST_LISTED - len(sets)]
    return [(count, s, sets) for (count, s), sets in sorted(found.items())[:200]]
