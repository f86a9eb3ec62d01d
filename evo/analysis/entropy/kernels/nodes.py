"""Stands a few nodes and moments in for each row of children ij. See `kernels.children`.

For a parent's gamete i, the only part of the row's sum that does not separate into moments is

    sum_j [p_ij (a - b_ij) + share_i rho_j] ln(a + share_i ratio_j),    ratio_j = rho_j / p_ij

The logarithm is analytic within pi of the real ln(ratio), whatever a and the share are. So it can
be interpolated on Chebyshev nodes, whose weights then serve for every parent. Near Hardy-Weinberg
proportions the ratios of a row are alike, and 5 to 8 nodes do. A row whose ratios are so far apart
that it would need H nodes keeps its own children as the nodes.
"""

import math

from evo.analysis.entropy.diploid_channels import (
    DEATHLESS,
    FOR_MASS,
    FOR_MATES,
    FOR_X,
    MASS,
    MATES_OF_DEATHLESS,
    MATES_Y,
    OUTFLOW,
    RATIO,
    X_MOMENT,
    XY_MOMENT,
    Y_MOMENT,
    Channels,
    Nodes,
)
from evo.analysis.kernels.sampling import TINY, log_ratio
from evo.engine.diploid.tables import Diploid
from evo.engine.kernels.packing import clear, width_of
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.elementary import exponential, rounded
from evo.engine.native.lanes import (
    Lanes,
    Mask,
    any_lane,
    fma,
    lane,
    maximum,
    minimum,
    sin,
    splat,
    sqrt,
    where,
)

#: The interpolation errs by about 4 e^-(this) = 1e-14.
_E_FOLDS = 33.6
#: The nodes count on a little less than the pi within which the logarithm is analytic.
_STRIP = 3.0
_NARROWEST = 1e-9


@inline
def _read_row(equation: Diploid, work: Channels, rho: Rows, i: int) -> Mask:
    """Fill `row` and the row's moments. Tells where a child that can die has no gamete j."""
    own = work.nodes
    moments, barren = own.moments[i], rho[i] < 0.0
    clear(moments)
    for j in range(len(rho)):
        child = equation.tables.genotype[i, j]
        dies = work.b[child] * work.p[child] > TINY
        mass, mates = where(dies, work.p[child], 0.0), where(dies, rho[j], 0.0)
        x, y = work.b[child] - own.centre[0], work.log_b[child] - own.centre[1]
        own.row[j, RATIO] = where(dies, maximum(mates / mass, TINY), 1.0)
        own.row[j, FOR_MASS] = mass
        own.row[j, FOR_X] = mass * x
        own.row[j, FOR_MATES] = mates
        moments[MASS] += mass
        moments[X_MOMENT] += mass * x
        moments[Y_MOMENT] += mass * y
        moments[XY_MOMENT] += mass * x * y
        moments[MATES_Y] += mates * y
        moments[OUTFLOW] += mass * work.b[child]
        moments[DEATHLESS] += work.p[child] - mass
        moments[MATES_OF_DEATHLESS] += rho[j] - mates
        barren |= dies & (mates <= TINY)
    return barren


@inline
def _place_children(own: Nodes) -> tuple[Lanes, Lanes]:
    """Fill `place[0]`. Returns the ratio at 0, and how far in ln(ratio) -1 and 1 are from it."""
    row, least, most = own.row, splat(math.inf, own.centre), splat(0.0, own.centre)
    for j in range(len(row)):
        counts = row[j, FOR_MASS] > 0.0
        least = where(counts, minimum(least, row[j, RATIO]), least)
        most = where(counts, maximum(most, row[j, RATIO]), most)
    least, most = where(most > 0.0, least, 1.0), where(most > 0.0, most, 1.0)
    middle = sqrt(least) * sqrt(most)
    half_width = maximum(log_ratio(most, middle), _NARROWEST)
    inverse = 1.0 / half_width
    for j in range(len(row)):
        place = log_ratio(row[j, RATIO], middle) * inverse
        own.place[0, j] = where(row[j, FOR_MASS] > 0.0, place, 0.0)
    return middle, half_width


@inline
def _nodes_needed(half_width: Lanes, one: Lanes) -> Lanes:
    """Each node divides the error by z + sqrt(1 + z^2), with z the strip over the half width."""
    z = _STRIP / half_width
    return rounded(_E_FOLDS / log_ratio(z + sqrt(fma(z, z, 1.0)), one) + 0.5)


@inline
def _highest(values: Lanes, like: Rows) -> int:
    highest = 0.0
    for i in range(width_of(like)):
        if lane(values, i) > highest:
            highest = lane(values, i)
    return int(highest)


@inline
def _chebyshev_moments(own: Nodes, count: Lanes, most: int) -> None:
    """series[n] = sum_j weights_j T_n(place_j), for n below each lane's count; else 0."""
    place, before, now = own.place[0], own.place[1], own.place[2]
    for j in range(len(place)):
        before[j], now[j] = place[j], splat(1.0, place)
    for n in range(most):
        mass = x = mates = splat(0.0, place)
        for j in range(len(place)):
            mass = fma(own.row[j, FOR_MASS], now[j], mass)
            x = fma(own.row[j, FOR_X], now[j], x)
            mates = fma(own.row[j, FOR_MATES], now[j], mates)
            before[j], now[j] = now[j], fma(2.0 * place[j], now[j], -before[j])
        own.series[n, FOR_MASS] = where(count > n, mass, 0.0)
        own.series[n, FOR_X] = where(count > n, x, 0.0)
        own.series[n, FOR_MATES] = where(count > n, mates, 0.0)


@inline
def _weigh_node(own: Nodes, place: Lanes, most: int, node: Rows) -> None:
    """Its weights times the count of nodes: series[0] + 2 sum_n series[n] T_n(place)."""
    for weight in range(FOR_MASS, len(node)):
        total, before, now = own.series[0, weight], splat(1.0, node), place
        for n in range(1, most):
            total = fma(2.0 * now, own.series[n, weight], total)
            before, now = now, fma(2.0 * place, now, -before)
        node[weight] = total


@inline
def _write_nodes(own: Nodes, first: int) -> int:
    """Write the nodes of `row` from `first` on, and count them.

    Each lane has as many as it needs, and then some without weight, which change no bit of a sum.
    """
    middle, half_width = _place_children(own)
    count, children = _nodes_needed(half_width, splat(1.0, own.centre)), len(own.row)
    is_wide = ~(count < children)
    count = where(is_wide, 0.0, count)
    most = _highest(count, own.centre)
    _chebyshev_moments(own, count, most)
    written = children if any_lane(is_wide) else most
    for n in range(written):
        node, is_used = own.nodes[first + n], count > n
        if n < most:
            place = sin(math.pi * ((n + 0.5) / count - 0.5))
            _weigh_node(own, place, most, node)
            node[RATIO] = middle * exponential(half_width * place)
        for weight in range(FOR_MASS, len(node)):
            found = where(is_used, node[weight] / count, 0.0)
            node[weight] = where(is_wide, own.row[n, weight], found)
        node[RATIO] = where(is_wide, own.row[n, RATIO], where(is_used, node[RATIO], 1.0))
    return written


@kernel
def prepare_rows(equation: Diploid, work: Channels, rho: Rows) -> Mask:
    """Fill the nodes and moments of every row.

    Tells where some child that can die has a haplotype that is no gamete. From a parent that cannot
    die, the channel to it is one-way, which the nodes do not show.
    """
    own, centre = work.nodes, splat(2.0 * TINY, work.p)
    for g in range(len(work.p)):
        centre = fma(equation.orderings[g] * work.p[g], work.b[g], centre)
    own.centre[0], own.centre[1] = centre, log_ratio(centre, splat(1.0, work.p))
    total, barren = own.moments[len(rho)], centre < 0.0
    clear(total)
    for i in range(len(rho)):
        barren |= _read_row(equation, work, rho, i)
        own.start[i + 1] = own.start[i] + _write_nodes(own, own.start[i])
        for moment in range(len(total)):
            total[moment] += own.moments[i, moment]
    return barren


@inline
def far_sum(work: Channels, parent: int, moments: Rows) -> tuple[Lanes, Lanes]:
    """The production and flux of the children with these moments, for a unit of a far parent."""
    a, centre = work.a[parent], work.nodes.centre
    x, y = a - centre[0], work.log_a[parent] - centre[1]
    production = y * fma(x, moments[MASS], -moments[X_MOMENT])
    production -= fma(x, moments[Y_MOMENT], -moments[XY_MOMENT])
    flux = where(a > TINY, a * moments[DEATHLESS], moments[OUTFLOW])
    return where(a > TINY, production, 0.0), flux


@inline
def far_terms(work: Channels, parent: int, moments: Rows) -> Lanes:
    """The size of the terms that cancel in the production of `far_sum`."""
    a, centre = work.a[parent], work.nodes.centre
    own = (a - centre[0]) * (work.log_a[parent] - centre[1])
    return where(a > TINY, fma(own, moments[MASS], moments[XY_MOMENT]), 0.0)


@inline
def near_sum(work: Channels, parent: int, i: int) -> tuple[Lanes, Lanes]:
    """The same of row i, for a parent whose only gamete is i. That must have a share above 0."""
    own, a, share = work.nodes, work.a[parent], work.share[i]
    x, moments = a - own.centre[0], own.moments[i]
    production = moments[XY_MOMENT] - fma(x, moments[Y_MOMENT], share * moments[MATES_Y])
    for n in range(own.start[i], own.start[i + 1]):
        node = own.nodes[n]
        weight = fma(x, node[FOR_MASS], fma(share, node[FOR_MATES], -node[FOR_X]))
        rate = maximum(fma(share, node[RATIO], a), TINY)
        production = fma(weight, log_ratio(rate, own.centre[0]), production)
    return production, fma(a, moments[DEATHLESS], share * moments[MATES_OF_DEATHLESS])
