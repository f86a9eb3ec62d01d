"""One point's Jacobian as a product of sparse factors, for genomes too large for a matrix."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from scipy.sparse.linalg import aslinearoperator as operator

from evo.engine.system import ANYWHERE, INTACT, MIGRATION, REPRODUCTION, Rates, System
from evo.model.genome import Floats


def _diagonal(values: Floats) -> Any:
    return operator(sparse.diags_array(values))


def _outer(left: Floats, right: Floats) -> Any:
    return operator(left[:, None]) @ operator(right[None, :])


def _onto_genotypes(system: System, one: Any, other: Any, by_one: Any, by_other: Any) -> Any:
    """(G, H): row g takes `by_one` of haplotype one[g], and `by_other` of other[g]."""
    count, rows = system.genome.genotypes, np.arange(system.genome.genotypes)
    weights = np.concatenate([np.broadcast_to(by, count) for by in (by_one, by_other)])
    places = (np.concatenate([rows, rows]), np.concatenate([one, other]))
    return sparse.csr_array((weights, places), shape=(count, system.genome.haplotypes))


def _marginals(system: System, rates: Rates) -> tuple[Any, Any]:
    """(H, G) each: p to its marginal, and p to the gamete pool."""
    first, second, half = system.genome.first, system.genome.second, system.genome.orders / 2
    marginal = _onto_genotypes(system, first, second, half, half)
    gametes = rates.scalar[INTACT] * marginal
    for chance, part in zip(rates.swap, system.layout.parts.astype(np.int64), strict=True):
        moved = part[second] - part[first]
        gametes += chance * _onto_genotypes(system, first + moved, second - moved, half, half)
    return operator(marginal.T), operator(gametes.T)


def _edges(system: System, rates: Rates) -> Any:
    """(H, H): the mutation rate into each haplotype from each."""
    layout, count = system.layout, system.genome.haplotypes
    table = (rates.edge, layout.edge_source.astype(int), layout.edge_start.astype(int))
    return sparse.csr_array(table, shape=(count, count))


def _on_both_haplotypes(system: System, edges: Any) -> Any:
    """(G, G): x to sum_k (v_kj x_ik + v_ki x_kj), for symmetric x."""
    genome = system.genome

    def apply(matrix: Any, x: Floats) -> Floats:
        gain = matrix @ x.ravel()[genome.index]
        return np.asarray((gain + gain.T)[genome.first, genome.second])

    return LinearOperator(
        (genome.genotypes,) * 2,
        matvec=lambda x: apply(edges, x),
        rmatvec=lambda x: genome.orders * apply(edges.T, x.ravel() / genome.orders),
        dtype=float,
    )


def jacobian(system: System, p: Floats) -> Any:
    """What `derivatives.linearise` gives for a system of one point, as a LinearOperator."""
    genome, rates = system.genome, Rates(*(part[0] for part in system.rates))
    first, second, orders = genome.first, genome.second, genome.orders
    r, anywhere = rates.scalar[REPRODUCTION], rates.scalar[ANYWHERE]
    marginal, gametes = _marginals(system, rates)
    mutants = anywhere * operator(_onto_genotypes(system, first, second, 1.0, 1.0)) @ marginal
    edges = _edges(system, rates)
    if system.discrete:
        stay = _diagonal(np.full(len(p), 1 - 2 * genome.haplotypes * anywhere / r))
        step = operator(sparse.diags_array(rates.unmutated) + edges / r)
        survivors = rates.survival / (orders * rates.survival * p).sum()
        gametes = step @ gametes @ (stay + mutants / r) @ _diagonal(survivors)
        rho = gametes @ p
        pairing = operator(_onto_genotypes(system, first, second, rho[second], rho[first]))
        mating = pairing @ (gametes - _outer(rho, orders * survivors))
        return (r - rates.scalar[MIGRATION]) * mating - _diagonal(np.full(len(p), r))
    rho, mean_death = gametes @ p, (orders * rates.death * p).sum()
    pairing = operator(_onto_genotypes(system, first, second, rho[second], rho[first]))
    with_total = -r * rho[first] * rho[second] + (rates.inflow if len(rates.inflow) else 0.0)
    return (
        _diagonal(mean_death - rates.loss)
        + _outer(p, orders * (rates.death - mean_death))
        + _on_both_haplotypes(system, edges)
        + mutants
        + r * pairing @ gametes
        + _outer(with_total, orders)
    )
