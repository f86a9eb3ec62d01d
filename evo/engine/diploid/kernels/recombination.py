"""The gametes of diploid parents. q_i|kl is the share of haplotype i among those of parent kl.

Either at most one segment is swapped, or the loci lie on a *map*: a crossover follows each locus
on its own. A map has 2^(M - 1) patterns of crossovers, so it is walked locus by locus.
"""

from evo.engine.diploid.tables import INTACT, Diploid, Rates
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, splat


@inline
def is_map(rates: Rates) -> bool:
    return len(rates.unswapped) > 0


@inline
def _add_swaps(equation: Diploid, p: Rows, gametes: Rows) -> None:
    """Any segments, in O(H^2) each."""
    tables, rates = equation.tables, equation.rates
    for g in range(len(tables.first)):
        k, l = tables.first[g], tables.second[g]
        share = (0.5 * equation.orderings[g]) * p[g]
        for s in range(len(rates.swap)):
            moved, amount = tables.inside[s, l] - tables.inside[s, k], rates.swap[s] * share
            gametes[k + moved] += amount
            gametes[l - moved] += amount


@inline
def _add_crossovers(equation: Diploid, p: Rows, tails: Rows, gametes: Rows) -> None:
    """Single crossovers, in O(H^2) for all: the head of k joins a tail of k's partner.

    The partners' tails after each locus are those after the locus before, summed over its alleles.
    """
    tables, rates = equation.tables, equation.rates
    for k in range(len(gametes)):
        length = len(gametes)
        for s in range(len(rates.swap)):
            head, shorter, chance = k - tables.inside[s, k], tables.tails[s], rates.swap[s]
            for tail in range(shorter):
                total, l = splat(0.0, p), tail
                while l < length:
                    total += tails[l] if s else p[tables.genotype[k, l]]
                    l += shorter
                tails[tail] = total
                gametes[head + tail] = fma(chance, total, gametes[head + tail])
            length = shorter


@inline
def _crossed(rates: Rates, gap: int, one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """What is on each of two strands, after a crossover in this gap may have exchanged them."""
    stay, swap = rates.unswapped[gap], rates.swap[gap]
    return fma(stay, one, swap * other), fma(stay, other, swap * one)


@inline
def _drop_first_locus(equation: Diploid, p: Rows, out: Rows) -> None:
    """out[k, tail] = the sum of p_kl over the l with that tail after the first locus."""
    genotype, length = equation.tables.genotype, equation.tables.tails[0]
    for k in range(len(genotype)):
        for tail in range(length):
            total, l = p[genotype[k, tail]], tail + length
            while l < len(genotype):
                total += p[genotype[k, l]]
                l += length
            out[k * length + tail] = total


@inline
def _drop_locus(strands: Rows, count: int, length: int, shorter: int, out: Rows) -> None:
    """The same for a later locus, from (count, length) to (count, shorter). It may be in place."""
    for k in range(count):
        for tail in range(shorter):
            total, l = strands[k * length + tail], tail + shorter
            while l < length:
                total += strands[k * length + l]
                l += shorter
            out[k * shorter + tail] = total


@inline
def _cross_tails(rates: Rates, gap: int, count: int, length: int, strands: Rows) -> None:
    """A crossover exchanges the tail of k with that of its partner, in (count, length)."""
    head = 0
    while head < count:
        for own in range(length):
            for other in range(own):
                here, there = (head + own) * length + other, (head + other) * length + own
                strands[here], strands[there] = _crossed(rates, gap, strands[here], strands[there])
        head += length


@kernel
def _walk_map(equation: Diploid, p: Rows, gametes: Rows) -> None:
    """rho for a map, in O(H^2).

    `strands[k, tail]` is the chance that the strand that becomes the gamete is k so far, and that
    its partner has this tail. The partner's loci that have been passed no longer matter.
    """
    tails, strands, count = equation.tables.tails, equation.strands, len(gametes)
    _drop_first_locus(equation, p, strands)
    for gap in range(len(tails)):
        _cross_tails(equation.rates, gap, count, tails[gap], strands)
        if gap + 1 < len(tails):
            _drop_locus(strands, count, tails[gap], tails[gap + 1], strands)
        else:
            _drop_locus(strands, count, tails[gap], 1, gametes)


@inline
def gamete_pool(equation: Diploid, p: Rows, marginal: Rows, gametes: Rows) -> Rows:
    """rho_i = sum_kl q_i|kl p_kl. It is `marginal` itself if there is no recombination."""
    rates = equation.rates
    if len(rates.swap) == 0:
        return marginal
    if is_map(rates):
        _walk_map(equation, p, gametes)
        return gametes
    for i in range(len(marginal)):
        gametes[i] = rates.scalar[INTACT] * marginal[i]
    if len(equation.tables.tails):
        _add_crossovers(equation, p, equation.tails, gametes)
    else:
        _add_swaps(equation, p, gametes)
    return gametes


@inline
def _locus(equation: Diploid, locus: int, k: int) -> tuple[int, int, int]:
    """The counts of tails from this locus on, and after it; and k's allele times the latter."""
    tables = equation.tables
    length = int(tables.tails[locus - 1]) if locus else len(tables.genotype)
    before = int(tables.inside[locus - 1, k]) if locus else int(k)
    if locus == len(tables.tails):
        return length, 1, before
    return length, int(tables.tails[locus]), before - int(tables.inside[locus, k])


@inline
def _cross_all(rates: Rates, gap: int, one: Rows, other: Rows) -> None:
    for i in range(len(one)):
        one[i], other[i] = _crossed(rates, gap, one[i], other[i])


@inline
def _read_allele(values: Rows, length: int, shorter: int, allele: int) -> None:
    """Each haplotype takes the value that it would have with this allele. See `_locus`."""
    head = 0
    while head < len(values):
        for tail in range(shorter):
            value, l = values[head + allele + tail], tail
            while l < length:
                values[head + l] = value
                l += shorter
        head += length


@kernel
def mean_over_gametes(equation: Diploid, k: int, values: Rows, out: Rows) -> None:
    """out_l = 2 sum_i q_i|kl values_i, for each partner l of haplotype k."""
    rates, inside = equation.rates, equation.tables.inside
    if not is_map(rates):
        for l in range(len(out)):
            total = rates.scalar[INTACT] * (values[k] + values[l])
            for s in range(len(rates.swap)):
                moved = inside[s, l] - inside[s, k]
                total = fma(rates.swap[s], values[k + moved] + values[l - moved], total)
            out[l] = total
        return
    on_k = equation.tails  # and `out` is for a gamete that is on the strand of l
    for l in range(len(out)):
        on_k[l] = out[l] = values[l]
    for locus in range(len(rates.swap) + 1):
        if locus:
            _cross_all(rates, locus - 1, on_k, out)
        length, shorter, allele = _locus(equation, locus, k)
        _read_allele(on_k, length, shorter, allele)
    for l in range(len(out)):
        out[l] += on_k[l]


@inline
def _write_allele(amounts: Rows, length: int, shorter: int, allele: int) -> None:
    """Each haplotype's amount moves to the one that has this allele instead. See `_locus`."""
    head = 0
    while head < len(amounts):
        for tail in range(shorter):
            total, l = splat(0.0, amounts), tail
            while l < length:
                total += amounts[head + l]
                amounts[head + l] = splat(0.0, amounts)
                l += shorter
            amounts[head + allele + tail] = total
        head += length


@inline
def _add_partners_tails(equation: Diploid, k: int, partners: Rows, out: Rows) -> None:
    """Single crossovers, after which the head of k has a partner's tail."""
    tables, sums, length = equation.tables, equation.tails, len(out)
    for s in range(len(tables.tails)):
        head, shorter = k - tables.inside[s, k], tables.tails[s]
        _drop_locus(sums if s else partners, 1, length, shorter, sums)
        for tail in range(shorter):
            out[head + tail] = fma(equation.rates.swap[s], sums[tail], out[head + tail])
        length = shorter


@inline
def _add_partners_heads(equation: Diploid, k: int, partners: Rows, out: Rows) -> None:
    """And those after which a partner's head has the tail of k. The last gap comes first."""
    tables, sums, apart = equation.tables, equation.tails, 1
    for l in range(len(out)):
        sums[l] = partners[l]
    for s in range(len(tables.tails) - 1, -1, -1):
        head, length, tail = 0, tables.tails[s], tables.inside[s, k]
        while head < len(out):
            l = head + apart
            while l < head + length:
                sums[head] += sums[l]
                l += apart
            out[head + tail] = fma(equation.rates.swap[s], sums[head], out[head + tail])
            head += length
        apart = length


@inline
def _add_partners_segments(equation: Diploid, k: int, partners: Rows, out: Rows) -> None:
    rates, inside = equation.rates, equation.tables.inside
    for l in range(len(out)):
        for s in range(len(rates.swap)):
            moved, amount = inside[s, l] - inside[s, k], rates.swap[s] * partners[l]
            out[k + moved] += amount
            out[l - moved] += amount


@inline
def _gametes_on_a_map(equation: Diploid, k: int, partners: Rows, out: Rows) -> None:
    on_k = equation.tails  # and `out` is for a gamete that is on the partner's strand
    for l in range(len(out)):
        on_k[l] = out[l] = partners[l]
    for locus in range(len(equation.rates.swap) + 1):
        if locus:
            _cross_all(equation.rates, locus - 1, on_k, out)
        length, shorter, allele = _locus(equation, locus, k)
        _write_allele(on_k, length, shorter, allele)
    for l in range(len(out)):
        out[l] += on_k[l]


@kernel
def gametes_with(equation: Diploid, k: int, partners: Rows, out: Rows) -> None:
    """out_i = 2 sum_l q_i|kl partners_l. It is the transpose of `mean_over_gametes`."""
    if is_map(equation.rates):
        _gametes_on_a_map(equation, k, partners, out)
        return
    total, intact = splat(0.0, out), equation.rates.scalar[INTACT]
    for l in range(len(out)):
        total += partners[l]
        out[l] = intact * partners[l]
    out[k] = fma(intact, total, out[k])
    if len(equation.tables.tails):
        _add_partners_tails(equation, k, partners, out)
        _add_partners_heads(equation, k, partners, out)
    else:
        _add_partners_segments(equation, k, partners, out)
