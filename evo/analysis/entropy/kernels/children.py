"""The channels from one parent kl to its children ij, summed one by one.

The parent dies at the rate a = g_kl, and a child is lost at b = g_ij + r. A haplotype i is *near*
if it is k, l or a gamete of kl, and its `share` is (r/2) q_i|kl. But for mutation, the currents are

    J+ = p_kl (a p_ij + share_i rho_j + share_j rho_i),    J- = p_kl b p_ij

If both i and j are *far*, the channel carries p_kl p_ij (a - b) ln(a / b), with no new logarithm.
Each function gives the entropy production and the one-way flux.
"""

from evo.analysis.entropy.diploid_channels import Channels
from evo.analysis.kernels.sampling import TINY, channel
from evo.engine.diploid.tables import ZERO, Diploid
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, splat, where


@inline
def _add_gamete(work: Channels, count: int, haplotype: int, share: Lanes) -> int:
    work.share[haplotype] += share
    if work.is_near[haplotype]:
        return count
    work.is_near[haplotype], work.near[count] = 1, haplotype
    return count + 1


@inline
def list_gametes(work: Channels, k: int, l: int) -> int:
    """List the near haplotypes of parent kl with their shares, and count them."""
    count = 0
    for pattern in range(len(work.patterns)):
        moved = int(work.patterns[pattern, l]) - int(work.patterns[pattern, k])
        count = _add_gamete(work, count, k + moved, work.chance[pattern])
        count = _add_gamete(work, count, l - moved, work.chance[pattern])
    return count


@inline
def forget_gametes(work: Channels, count: int) -> None:
    for member in range(count):
        work.is_near[work.near[member]] = 0
        work.share[work.near[member]] = splat(0.0, work.p)


@inline
def gain(work: Channels, rho: Rows, a: Lanes, i: int, j: int, child: int) -> Lanes:
    """a p_ij + share_i rho_j + share_j rho_i"""
    return fma(a, work.p[child], fma(work.share[i], rho[j], work.share[j] * rho[i]))


@inline
def with_mutation(
    equation: Diploid, work: Channels, parent: int, child: int, gained: Lanes, link: tuple[int, int]
) -> tuple[Lanes, Lanes]:
    """One channel. `link` is where the rates of mutation there and back stand in the parameters."""
    plus = (gained + equation.vector[link[0]]) * work.p[parent]
    minus = fma(work.b[child], work.p[parent], equation.vector[link[1]]) * work.p[child]
    return channel(plus, minus)  # type: ignore[no-any-return]


@inline
def far_channel(work: Channels, parent: int, child: int) -> tuple[Lanes, Lanes]:
    """For each unit of the parent."""
    a, b = work.a[parent], work.b[child]
    both, net = (a > TINY) & (b > TINY), (a - b) * work.p[child]
    production = net * (work.log_a[parent] - work.log_b[child])
    return where(both, production, 0.0), where(both, 0.0, abs(net))


@inline
def _mutation_link(work: Channels, i: int, j: int, k: int, l: int) -> tuple[int, int]:
    if i == k:
        return int(work.slots[l, j]), int(work.slots[j, l])
    if j == l:
        return int(work.slots[k, i]), int(work.slots[i, k])
    return ZERO, ZERO


@inline
def _both_orderings(
    equation: Diploid, work: Channels, rho: Rows, parent: int, i: int, j: int
) -> tuple[Lanes, Lanes]:
    """ij and ji carry the same currents, unless mutation links only one of them to the parent."""
    k, l = int(equation.tables.first[parent]), int(equation.tables.second[parent])
    child = equation.tables.genotype[i, j]
    gained = gain(work, rho, work.a[parent], i, j, child)
    link, other_link = _mutation_link(work, i, j, k, l), _mutation_link(work, j, i, k, l)
    production, flux = with_mutation(equation, work, parent, child, gained, link)
    if link == other_link:
        return equation.orderings[child] * production, equation.orderings[child] * flux
    other, other_flux = with_mutation(equation, work, parent, child, gained, other_link)
    return production + other, flux + other_flux


@inline
def _with_far_mates(
    equation: Diploid, work: Channels, rho: Rows, parent: int, i: int, far: int
) -> tuple[Lanes, Lanes]:
    """The children of a recombinant gamete i and the `far` haplotypes. No mutation makes them."""
    production = flux = splat(0.0, work.p)
    for member in range(far):
        j = work.far[member]
        child = equation.tables.genotype[i, j]
        gained = fma(work.a[parent], work.p[child], work.share[i] * rho[j])
        two_way, one_way = channel(gained, work.b[child] * work.p[child])
        production += two_way
        flux += one_way
    return 2.0 * work.p[parent] * production, 2.0 * work.p[parent] * flux


@inline
def _far_channels(equation: Diploid, work: Channels, parent: int, far: int) -> tuple[Lanes, Lanes]:
    production = flux = splat(0.0, work.p)
    for one in range(far):
        for other in range(one, far):
            child = equation.tables.genotype[work.far[one], work.far[other]]
            two_way, one_way = far_channel(work, parent, child)
            production = fma(equation.orderings[child], two_way, production)
            flux = fma(equation.orderings[child], one_way, flux)
    return work.p[parent] * production, work.p[parent] * flux


@kernel
def one_by_one(equation: Diploid, work: Channels, rho: Rows, parent: int) -> tuple[Lanes, Lanes]:
    """All channels of one ordering of the parent. No term is negative, so no digit cancels."""
    k, l = int(equation.tables.first[parent]), int(equation.tables.second[parent])
    near, far = list_gametes(work, k, l), 0
    for j in range(len(rho)):
        work.far[far] = j
        far += 1 - work.is_near[j]
    production, flux = _far_channels(equation, work, parent, far)
    for member in range(near):
        i = int(work.near[member])
        is_recombinant = (i != k) & (i != l)
        for other in range(member, near if is_recombinant else near + far):
            j = int(work.near[other] if other < near else work.far[other - near])
            two_way, one_way = _both_orderings(equation, work, rho, parent, i, j)
            production += two_way
            flux += one_way
        if is_recombinant:
            two_way, one_way = _with_far_mates(equation, work, rho, parent, i, far)
            production += two_way
            flux += one_way
    forget_gametes(work, near)
    return production, flux
