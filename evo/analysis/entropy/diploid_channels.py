"""The tables and scratch space of a plain diploid's entropy production, and what a sample costs."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.diploid.equation import DiploidEquation
from evo.engine.diploid.tables import ZERO, is_map
from evo.engine.native import rows
from evo.life.cycle import LifeCycle
from evo.model.arrays import Indices, Ints

#: From this many haplotypes on, the children that share a haplotype are summed on a few nodes.
NODES_FROM = 24
_USUAL_NODES = 8

#: The moments of a row of children ij, with x = b - centre and y = ln(b / centre): the sums of
#: p, p x, p y, p x y, rho_j y and p b over those that can die, and of p and rho_j over the others.
MASS, X_MOMENT, Y_MOMENT, XY_MOMENT, MATES_Y, OUTFLOW, DEATHLESS, MATES_OF_DEATHLESS = range(8)
#: A node's value of rho_j / p_ij, and its weights in place of p, p x and rho_j.
RATIO, FOR_MASS, FOR_X, FOR_MATES = range(4)


class Nodes(NamedTuple):
    """Scratch space of `kernels.nodes`. It is empty for a small genome."""

    link_start: Indices  # (H + 1,): mutation links haplotype i to `linked[start[i]:start[i + 1]]`
    linked: Indices
    start: Ints  # (H + 1,): the same for the nodes of each row
    nodes: Any  # (H^2, 4), of which few are used
    moments: Any  # (H + 1, 8): of each row, and of all
    centre: Any  # (2,): the mean b and its logarithm
    row: Any  # (H, 4): the children of one row, as if they were nodes
    place: Any  # (3, H): each one's ln(rho_j / p_ij) on -1..1, and two Chebyshev polynomials of it
    series: Any  # (H, 4): the weights' moments in those polynomials
    traffic: Any  # (G,): the sum of both currents in all of a parent's channels
    is_doubtful: Indices  # (G,): whether subtraction cancelled a parent's digits in some lane


class Channels(NamedTuple):
    """Scratch space of `kernels.diploid`, and of `kernels.children`, which explains the names."""

    slots: Indices  # (H, H): see `DiploidEquation.mutation_slots`
    patterns: Indices  # (P, H): as `Tables.inside`, for each pattern of crossovers
    chance: Any  # (P,)
    held: Ints  # (lanes,)
    is_near: Indices  # (H,)
    near: Indices
    far: Indices
    share: Any  # (H,)
    time: Any  # (1,)
    p: Any  # (G,)
    a: Any
    b: Any
    log_a: Any
    log_b: Any
    nodes: Nodes


def _patterns(equation: DiploidEquation) -> Indices:
    """The first swaps nothing. On a map, bit s of a pattern's number is a crossover in gap s."""
    inside = equation.tables.inside
    patterns = np.zeros((1, inside.shape[1]), np.int32)
    if not is_map(equation.life):
        return np.vstack([patterns, inside])
    for gap, tail in enumerate(inside):
        is_swapped = np.bitwise_count(np.arange(2**gap)) % 2 == 1  # that tail, by earlier ones
        patterns = np.vstack([patterns, patterns + np.where(is_swapped[:, None], -tail, tail)])
    return patterns


def _nodes(slots: Indices, width: int) -> Nodes:
    count = len(slots) if len(slots) >= NODES_FROM else 0
    genotypes = count * (count + 1) // 2
    is_linked = slots[:count, :count] != ZERO
    haplotype, linked = np.nonzero(is_linked | is_linked.T)
    return Nodes(
        link_start=np.searchsorted(haplotype, np.arange(count + 1)).astype(np.int32),
        linked=linked.astype(np.int32),
        start=np.zeros(count + 1, np.int64),
        nodes=rows(count**2, 4, width),
        moments=rows(count + 1, 8, width),
        centre=rows(2, width),
        row=rows(count, 4, width),
        place=rows(3, count, width),
        series=rows(count, 4, width),
        traffic=rows(genotypes, width),
        is_doubtful=np.zeros(genotypes, np.int32),
    )


def channels(equation: DiploidEquation, width: int) -> Channels:
    haplotypes, genotypes = equation.space.genome.haplotypes, equation.space.genotypes
    slots, patterns = equation.mutation_slots(), _patterns(equation)
    is_near, near, far = np.zeros((3, haplotypes), np.int32)
    p, a, b, log_a, log_b = rows(5, genotypes, width)
    return Channels(
        slots=slots,
        patterns=patterns,
        chance=rows(len(patterns), width),
        held=np.full(width, -1),
        is_near=is_near,
        near=near,
        far=far,
        share=rows(haplotypes, width),
        time=rows(1, width),
        p=p,
        a=a,
        b=b,
        log_a=log_a,
        log_b=log_b,
        nodes=_nodes(slots, width),
    )


def logarithms(life: LifeCycle) -> float:
    """About how many a sample takes, near Hardy-Weinberg proportions."""
    genome = life.space.genome
    heterozygous = 1 - 1 / np.array(genome.alleles)
    if is_map(life):  # a parent's gametes double with each locus at which it is heterozygous
        gametes, pairs = np.prod(1 + heterozygous), np.prod(1 + 3 * heterozygous)
    else:
        patterns = life.reproduction.crossovers.pattern_count
        gametes = min(2 * patterns * heterozygous.mean() + 1, np.prod(1 + heterozygous))
        pairs = gametes**2
    links = (
        genome.haplotypes if life.mutation.changes.anywhere else sum(genome.alleles) - genome.loci
    )
    each = gametes * genome.haplotypes + 2 * links
    if genome.haplotypes >= NODES_FROM:
        each = _USUAL_NODES * gametes + 1.5 * pairs + 4 * links
    return float(life.space.genotypes * each)
