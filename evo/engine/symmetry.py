"""Finds the genotypes that symmetry keeps at exactly equal frequencies.

A symmetric start may lie on the path to a saddle, as a uniform one does between two equal peaks.
Rounding would then pick a side, and invent a takeover. The solvers keep such twins equal.

Twins are found by colour refinement: genotypes start with the same colour if their frequencies
and rates are the same, and lose it when mutation or mating treats them differently. Colours are
64-bit hashes, so the sums are exact and a rate of 1e-30 separates as surely as a rate of 1.
"""

import numpy as np
from numpy.typing import NDArray

from evo.engine.system import ANYWHERE, REPRODUCTION, ZERO, Indices, System
from evo.model.genome import Floats

Colours = NDArray[np.uint64]


def _mix(x: Colours) -> Colours:
    """The SplitMix64 finaliser. It keeps 0 at 0, so a rate of 0 has no effect."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(x ^ (x >> 31))


def _hashed(terms: Floats) -> Colours:
    """(n, K, P) -> (n, P): one hash for a parameter and its forcing."""
    bits = (terms + 0.0).view(np.uint64)
    colours = _mix(bits[:, 0])
    for k in range(1, bits.shape[1]):
        colours = _mix(colours + bits[:, k])
    return colours


def _refined(system: System, weights: Colours, colours: Colours) -> Colours:
    """Fold into each colour what the forces would make of these colours as frequencies."""
    genome, layout, parts = system.genome, system.layout, system.parts
    first, second, matrix = genome.first, genome.second, colours[:, genome.index]
    marginal = matrix.sum(axis=2)
    mutants = weights[:, [ANYWHERE]] * (marginal[:, first] + marginal[:, second])
    if not layout.anywhere:
        edges = weights[:, None, parts.edge]
        arriving = np.add.reduceat(
            edges * matrix[..., layout.edge_source], layout.edge_start[:-1], 2
        )
        leaving = np.zeros_like(marginal)
        np.add.at(leaving.T, layout.edge_source, edges[:, 0].T)
        mutants = arriving[:, first, second] + arriving[:, second, first]
        mutants += _mix(leaving[:, first] + leaving[:, second])
    gametes, haplotype = marginal.copy(), np.arange(genome.haplotypes)
    for chance, part in zip(weights[:, parts.swap].T, layout.parts, strict=True):
        moved = part - part[:, None]
        swapped = matrix[:, haplotype[:, None] + moved, haplotype - moved]
        gametes += chance[:, None] * swapped.sum(axis=2)
    gametes = _mix(gametes)
    mating = weights[:, [REPRODUCTION]] * (gametes[:, first] + gametes[:, second])
    return _mix(_mix(_mix(colours + np.uint64(1)) + mutants) + mating)


def _first_of_its_colour(colours: Colours) -> Indices:
    order = np.argsort(colours, axis=1, kind="stable")
    rising = np.take_along_axis(colours, order, axis=1)
    is_new = np.diff(rising, axis=1, prepend=~rising[:, :1]) != 0
    start = np.maximum.accumulate(np.where(is_new, np.arange(order.shape[1]), 0), axis=1)
    twin = np.empty(order.shape, np.int32)
    np.put_along_axis(twin, order, np.take_along_axis(order, start, axis=1), axis=1)
    return twin


def _twins_of(system: System, weights: Colours, colours: Colours) -> Indices:
    twin, alone = _first_of_its_colour(colours), np.arange(colours.shape[1])
    going = np.flatnonzero((twin != alone).any(axis=1))
    while len(going):
        colours[going] = _refined(system, weights[going], colours[going])
        before, now = twin[going], _first_of_its_colour(colours[going])
        twin[going] = now
        going = going[(now != before).any(axis=1) & (now != alone).any(axis=1)]
    twin[(twin == alone).all(axis=1), 0] = -1
    return twin


def twins(system: System, p: Floats) -> Indices:
    """(n, G): each genotype's first twin, or itself. A row without twins starts with -1."""
    weights, parts = _hashed(system.parameters.terms), system.parts
    colours = _mix(_hashed(p[:, None] + 1e-300) + _mix(weights[:, parts.death] + np.uint64(1)))
    if parts.inflow.stop > parts.inflow.start:
        colours = _mix(colours + weights[:, parts.inflow])
    # Twins depend only on which numbers are equal or 0, and most points share that pattern.
    flows = weights[:, np.r_[ZERO, REPRODUCTION, ANYWHERE, parts.edge, parts.swap]]
    patterns = np.hstack([_first_of_its_colour(colours), _first_of_its_colour(flows)])
    rows = np.ascontiguousarray(patterns).view(f"V{patterns[0].nbytes}")[:, 0]
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return _twins_of(system, weights[first], colours[first])[which]
