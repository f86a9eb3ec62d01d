"""One point's Jacobian as a product of sparse factors, for genomes too large for a matrix."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from scipy.sparse.linalg import aslinearoperator as operator

from evo.engine.diploid.tables import ANYWHERE, INTACT, MIGRATION, REPRODUCTION, Rates, Tables
from evo.model.arrays import Floats


def _diagonal(values: Floats) -> Any:
    return operator(sparse.diags_array(values))


def _outer(left: Floats, right: Floats) -> Any:
    return operator(left[:, None]) @ operator(right[None, :])


def _onto_genotypes(tables: Tables, one: Any, other: Any, by_one: Any, by_other: Any) -> Any:
    """(G, H): row g takes `by_one` of haplotype one[g], and `by_other` of other[g]."""
    count, rows = len(one), np.arange(len(one))
    weights = np.concatenate([np.broadcast_to(by, count) for by in (by_one, by_other)])
    places = (np.concatenate([rows, rows]), np.concatenate([one, other]))
    return sparse.csr_array((weights, places), shape=(count, len(tables.genotype)))


def _marginals(tables: Tables, rates: Rates, orderings: Floats) -> tuple[Any, Any]:
    """(H, G) each: p to its marginal, and p to the gamete pool."""
    first, second, half = tables.first, tables.second, orderings / 2
    marginal = _onto_genotypes(tables, first, second, half, half)
    gametes = rates.scalar[INTACT] * marginal
    for chance, inside in zip(rates.swap, tables.inside.astype(np.int64), strict=True):
        moved = inside[second] - inside[first]
        gametes += chance * _onto_genotypes(tables, first + moved, second - moved, half, half)
    return operator(marginal.T), operator(gametes.T)


def _edges(tables: Tables, rates: Rates) -> Any:
    """(H, H): the mutation rate into each haplotype from each."""
    count = len(tables.genotype)
    table = (rates.edge, tables.edge_source.astype(int), tables.edge_start.astype(int))
    return sparse.csr_array(table, shape=(count, count))


def _on_both_haplotypes(tables: Tables, edges: Any, orderings: Floats) -> Any:
    """(G, G): x to sum_k (v_kj x_ik + v_ki x_kj), for symmetric x."""

    def apply(matrix: Any, x: Floats) -> Floats:
        gain = matrix @ x.ravel()[tables.genotype]
        return np.asarray((gain + gain.T)[tables.first, tables.second])

    return LinearOperator(
        (len(orderings),) * 2,
        matvec=lambda x: apply(edges, x),
        rmatvec=lambda x: orderings * apply(edges.T, x.ravel() / orderings),
        dtype=float,
    )


def jacobian(tables: Tables, rates: Rates, orderings: Floats, p: Floats, discrete: bool) -> Any:
    """What `derivatives.linearise` gives for one point, as a LinearOperator."""
    first, second = tables.first, tables.second
    r, anywhere = rates.scalar[REPRODUCTION], rates.scalar[ANYWHERE]
    marginal, gametes = _marginals(tables, rates, orderings)
    mutants = anywhere * operator(_onto_genotypes(tables, first, second, 1.0, 1.0)) @ marginal
    edges = _edges(tables, rates)
    if discrete:
        stay = _diagonal(np.full(len(p), 1 - 2 * len(tables.genotype) * anywhere / r))
        step = operator(sparse.diags_array(rates.unmutated) + edges / r)
        survivors = rates.survival / (orderings * rates.survival * p).sum()
        gametes = step @ gametes @ (stay + mutants / r) @ _diagonal(survivors)
        rho = gametes @ p
        pairing = operator(_onto_genotypes(tables, first, second, rho[second], rho[first]))
        mating = pairing @ (gametes - _outer(rho, orderings * survivors))
        return (r - rates.scalar[MIGRATION]) * mating - _diagonal(np.full(len(p), r))
    rho, mean_death = gametes @ p, (orderings * rates.death * p).sum()
    pairing = operator(_onto_genotypes(tables, first, second, rho[second], rho[first]))
    with_total = -r * rho[first] * rho[second] + (rates.inflow if len(rates.inflow) else 0.0)
    return (
        _diagonal(mean_death - rates.loss)
        + _outer(p, orderings * (rates.death - mean_death))
        + _on_both_haplotypes(tables, edges, orderings)
        + mutants
        + r * pairing @ gametes
        + _outer(with_total, orderings)
    )
