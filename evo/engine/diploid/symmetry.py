"""The twins of the diploid equation. See `evo.engine.twins`.

Twins are found by colour refinement: genotypes start with the same colour if their frequencies
and rates are the same, and lose it when mutation or mating treats them differently. Colours are
64-bit hashes, so the sums are exact and a rate of 1e-30 separates as surely as a rate of 1.
"""

import numpy as np

from evo.engine.diploid.tables import ANYWHERE, REPRODUCTION, ZERO, Rates, Tables
from evo.engine.twins import Colours, distinct_patterns, first_of_its_colour, hashed, mix
from evo.model.arrays import Floats, Indices


def _swapped(matrix: Colours, inside: Indices) -> Colours:
    """(n, H, H): the colours of the genotypes, once their haplotypes have swapped a segment."""
    haplotype, moved = np.arange(len(inside)), inside - inside[:, None]
    return matrix[:, haplotype[:, None] + moved, haplotype - moved]


def _gametes(tables: Tables, slices: Rates, weights: Colours, matrix: Colours) -> Colours:
    """(n, H): the gamete pool of these colours (n, H, H)."""
    swap, unswapped = weights[:, slices.swap].T, weights[:, slices.unswapped].T
    if not len(unswapped):
        gametes = matrix.sum(axis=2)
        for chance, inside in zip(swap, tables.inside, strict=True):
            gametes += chance[:, None] * _swapped(matrix, inside).sum(axis=2)
        return np.asarray(gametes)
    # The chances on a map are multiplied together. Only odd factors lose no bits that way.
    swap, unswapped = (np.where(x > 0, x | np.uint64(1), x) for x in (swap, unswapped))
    for chance, rest, inside in zip(swap, unswapped, tables.inside, strict=True):
        matrix = rest[:, None, None] * matrix + chance[:, None, None] * _swapped(matrix, inside)
    return np.asarray(matrix.sum(axis=2))


def _refined(tables: Tables, slices: Rates, weights: Colours, colours: Colours) -> Colours:
    """Fold into each colour what the forces would make of these colours as frequencies."""
    first, second, matrix = tables.first, tables.second, colours[:, tables.genotype]
    marginal = matrix.sum(axis=2)
    mutants = weights[:, [ANYWHERE]] * (marginal[:, first] + marginal[:, second])
    if not tables.anywhere:
        edges = weights[:, None, slices.edge]
        arriving = np.add.reduceat(
            edges * matrix[..., tables.edge_source], tables.edge_start[:-1], 2
        )
        leaving = np.zeros_like(marginal)
        np.add.at(leaving.T, tables.edge_source, edges[:, 0].T)
        mutants = arriving[:, first, second] + arriving[:, second, first]
        mutants += mix(leaving[:, first] + leaving[:, second])
    gametes = mix(_gametes(tables, slices, weights, matrix))
    mating = weights[:, [REPRODUCTION]] * (gametes[:, first] + gametes[:, second])
    return mix(mix(mix(colours + np.uint64(1)) + mutants) + mating)


def _twins_of(tables: Tables, slices: Rates, weights: Colours, colours: Colours) -> Indices:
    twin, alone = first_of_its_colour(colours), np.arange(colours.shape[1])
    going = np.flatnonzero((twin != alone).any(axis=1))
    while len(going):
        colours[going] = _refined(tables, slices, weights[going], colours[going])
        before, now = twin[going], first_of_its_colour(colours[going])
        twin[going] = now
        going = going[(now != before).any(axis=1) & (now != alone).any(axis=1)]
    twin[(twin == alone).all(axis=1), 0] = -1
    return twin


def twins(tables: Tables, slices: Rates, terms: Floats, p: Floats) -> Indices:
    """(n, G): each genotype's first twin, or itself. A row without twins starts with -1."""
    weights = hashed(terms)
    colours = mix(hashed(p[:, None] + 1e-300) + mix(weights[:, slices.death] + np.uint64(1)))
    if slices.inflow.stop > slices.inflow.start:
        colours = mix(colours + weights[:, slices.inflow])
    flows = weights[
        :, np.r_[ZERO, REPRODUCTION, ANYWHERE, slices.edge, slices.swap, slices.unswapped]
    ]
    first, which = distinct_patterns(colours, flows)
    return _twins_of(tables, slices, weights[first], colours[first])[which]
