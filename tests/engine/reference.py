"""The equations in plain NumPy, for one point. The compiled kernels are tested against these.

Here p is the whole symmetric H x H matrix of ordered genotype probabilities.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, null_space

from evo.model.arrays import Floats
from evo.model.initial import distribution
from evo.model.mutation import allele_changes, change_rates
from evo.model.recombination import recombination
from evo.model.space import StateSpace, space_of
from evo.model.spec import Number, Spec
from evo.model.viability import death_rates


@dataclass(frozen=True)
class Model:
    space: StateSpace
    death: Floats  # (H, H): g_ij
    mutation: Floats  # (H, H): v_ik, from i to k
    swaps: list[tuple[int, int, float]]  # first locus, last locus, probability
    intact: float
    independent: bool  # each swap happens on its own, or else at most one of them
    reproduction: Number
    migration: Number
    source: Floats  # (H, H)


def mutation_matrix(genome, settings):
    """(H, H): v_ik"""
    changes, rates = allele_changes(genome, settings["kind"]), change_rates(genome, settings, 1)[0]
    v = (rates[0] if changes.anywhere else 0.0) * (1 - np.eye(genome.haplotypes))
    source, target, change = changes.edges(genome)
    v[source, target] = rates[change]
    return v


def model_of(spec: Spec) -> Model:
    """One point's equation, without its schedule and forcing."""
    space = space_of(spec)
    genome = space.genome
    v = mutation_matrix(genome, spec["mutation"])
    swaps = recombination(genome, spec["recombination"], 1)
    migration = spec["migration"] or {"rate": 0.0, "source": {"kind": "uniform"}, "pulses": []}
    return Model(
        space,
        death_rates(space, spec, 1, None)[0, space.by_member],
        v,
        [(n, m, c) for (n, m), c in zip(swaps.segments, swaps.probability[0], strict=True)],
        swaps.intact[0],
        swaps.independent,
        spec["reproduction"]["rate"],
        migration["rate"],
        distribution(space, migration["source"], 1)[0, space.by_member],
    )


def selection(model: Model, p: Floats) -> Floats:
    """(gbar - g_ij) p_ij"""
    return np.asarray(((model.death * p).sum() / p.sum() - model.death) * p)


def mutation_change(model: Model, p: Floats) -> Floats:
    """sum_k (v_kj p_ik + v_ki p_kj) - sum_k (v_jk + v_ik) p_ij"""
    gain, away = p @ model.mutation, model.mutation.sum(axis=1)
    return np.asarray(gain + gain.T - (away[:, None] + away) * p)


def _swapped(model: Model, p: Floats, first: int, last: int) -> Floats:
    loci = model.space.genome.loci
    axes = list(range(2 * loci))
    for locus in range(first - 1, last):
        axes[locus], axes[loci + locus] = loci + locus, locus
    return p.reshape(model.space.genome.alleles * 2).transpose(axes).reshape(p.shape)


def gamete_pool(model: Model, p: Floats) -> Floats:
    """rho_i: the marginal of p after loci n..m are swapped with probability c_nm."""
    if model.independent:
        for first, last, chance in model.swaps:
            p = (1 - chance) * p + chance * _swapped(model, p, first, last)
        return np.asarray(p.sum(axis=1))
    rho = model.intact * p.sum(axis=1)
    for first, last, chance in model.swaps:
        rho = rho + chance * _swapped(model, p, first, last).sum(axis=1)
    return np.asarray(rho)


def rate_of_change(model: Model, p: Floats) -> Floats:
    """dp_ij/dt. Dividing by sum p keeps the simplex from repelling."""
    rho = gamete_pool(model, p)
    return np.asarray(
        selection(model, p)
        + mutation_change(model, p)
        + model.reproduction * (np.outer(rho, rho) / p.sum() - p)
        + model.migration * (model.source * p.sum() - p)
    )


def next_generation(model: Model, p: Floats) -> Floats:
    """Selection with survival 1 - g/r, first-order mutation, mating, then migration."""
    r = model.reproduction
    p = (1 - model.death / r) * p
    p = p / p.sum()
    rho = gamete_pool(model, p + mutation_change(model, p) / r)
    return np.asarray(
        (1 - model.migration / r) * np.outer(rho, rho) + model.migration / r * model.source
    )


def margin(space: StateSpace, jacobian: Floats, p: Floats) -> float:
    """The least of -sum(x Jx / p) / sum(x^2 / p) over changes within demes of equal size.

    Here p and x have an entry for each unordered genotype, as a state has.
    """
    basis = null_space(space.state_orderings * space.same_deme)
    weighted = basis.T * space.state_orderings / p
    form = -weighted @ jacobian @ basis
    return float(eigh(form + form.T, 2 * weighted @ basis, eigvals_only=True)[0])


def currents(model: Model, p: Floats) -> tuple[Floats, Floats]:
    """J+ and J-, each indexed [i, j, k, l]. Death rates are raised until none is negative.

    J+ = [g_kl p_ij + v_lj d_ki + v_ki d_lj + (r/2) (q_i|kl rho_j + q_j|kl rho_i)] p_kl
    J- = [(g_ij + r) p_kl + v_jl d_ik + v_ik d_jl] p_ij
    """
    g, v, r = model.death - min(model.death.min(), 0), model.mutation, model.reproduction
    d, rho = np.eye(len(p)), gamete_pool(model, p)
    q = np.array(
        [[gamete_pool(model, (np.outer(k, l) + np.outer(l, k)) / 2) for l in d] for k in d]
    )
    gain = (
        np.einsum("kl,ij->ijkl", g, p)
        + np.einsum("lj,ki->ijkl", v, d)
        + np.einsum("ki,lj->ijkl", v, d)
        + r / 2 * (np.einsum("kli,j->ijkl", q, rho) + np.einsum("klj,i->ijkl", q, rho))
    )
    loss = (
        np.einsum("ij,kl->ijkl", g + r, p)
        + np.einsum("jl,ik->ijkl", v, d)
        + np.einsum("ik,jl->ijkl", v, d)
    )
    return gain * p, loss * p[:, :, None, None]


def entropy_production(model: Model, p: Floats) -> tuple[float, float]:
    """sum (J+ - J-) ln(J+ / J-) over two-way channels, and sum |J+ - J-| over the others."""
    plus, minus = currents(model, p)
    both = (plus > 0) & (minus > 0)
    production = (plus - minus)[both] * np.log(plus[both] / minus[both])
    return production.sum(), np.abs(plus - minus)[~both].sum()
