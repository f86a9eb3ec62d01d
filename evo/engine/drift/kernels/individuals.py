"""The random genotype of one child or one mutant."""

from evo.engine.drift.kernels.random import uniform, up_to
from evo.engine.drift.moran import ANYWHERE, INTACT, Life
from evo.engine.native.compiler import inline, kernel
from evo.model.arrays import Floats, Ints


@inline
def pick(weights: Floats, first: int, stop: int, draw: float) -> int:
    """The entry at which the running sum from `first` passes `draw`, or -1 if it never does."""
    for k in range(first, stop):
        draw -= weights[k]
        if draw < 0.0:
            return k
    return -1


@inline
def _genotype(life: Life, members: Ints) -> int:
    """Sorts the members in place."""
    ploidy, later = life.members.shape[1], 0
    for place in range(ploidy):
        for other in range(place + 1, ploidy):
            low, high = min(members[place], members[other]), max(members[place], members[other])
            members[place], members[other] = low, high
        later += life.followers[place, members[place]]
    return len(life.members) - 1 - later


@kernel
def _of_a_pair(life: Life, point: int, stream: int, k: int, l: int) -> int:
    if k == l:
        return k
    if uniform(stream) < 0.5:
        k, l = l, k
    if life.independent:
        for gap in range(len(life.inside)):
            if uniform(stream) < life.swap[point, gap]:
                moved = life.inside[gap, l] - life.inside[gap, k]
                k, l = k + moved, l - moved
    elif life.scalar[point, INTACT] < 1.0:
        swapped = pick(life.swap[point], 0, len(life.inside), uniform(stream))
        if swapped >= 0:
            k += life.inside[swapped, l] - life.inside[swapped, k]
    return k


@inline
def _shuffle(stream: int, values: Ints) -> None:
    for place in range(len(values) - 1):
        other = place + up_to(stream, len(values) - 1 - place)
        values[place], values[other] = values[other], values[place]


@kernel
def add_gamete(life: Life, point: int, stream: int, parent: int, at: int) -> None:
    """Put a gamete's haplotypes in the child that is being made, from place `at` on."""
    child, held = life.scratch[0], life.scratch[1]
    half = len(held) >> 1
    for place in range(len(held)):
        held[place] = life.members[parent, place]
    if half > 1 and not life.free:
        _shuffle(stream, held)
    for n in range(half):
        child[at + n] = (
            0 if life.free else _of_a_pair(life, point, stream, held[2 * n], held[2 * n + 1])
        )
    for locus in range(len(life.digits) if life.free else 0):
        _shuffle(stream, held)
        for n in range(half):
            child[at + n] += life.digits[locus, held[n]]


@inline
def child(life: Life, point: int, stream: int, mother: int, father: int) -> int:
    """The mother of one that is not haploid has added her gamete already."""
    if life.members.shape[1] == 1:
        return int(_of_a_pair(life, point, stream, mother, father))
    add_gamete(life, point, stream, father, life.members.shape[1] >> 1)
    return int(_genotype(life, life.scratch[0]))


@kernel
def mutant(life: Life, point: int, stream: int, genotype: int, draw: float) -> int:
    """One random place mutates, if `draw` is within the rates of its haplotype."""
    members, ploidy = life.scratch[0], life.members.shape[1]
    for place in range(ploidy):
        members[place] = life.members[genotype, place]
    place = int(ploidy * uniform(stream))
    old = members[place]
    edge = pick(life.edge_rate[point], life.edge_start[old], life.edge_start[old + 1], draw)
    members[place] = old if edge < 0 else life.edge_target[edge]
    for other in range(life.followers.shape[1] if len(life.edge_target) == 0 else 0):
        draw -= 0.0 if other == old else life.scalar[point, ANYWHERE]
        if draw < 0.0:
            members[place] = other
            break
    return int(_genotype(life, members))
