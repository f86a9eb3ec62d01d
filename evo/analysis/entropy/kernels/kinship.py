"""The channels from diploid parents to classes of children, with a class in each lane."""

from evo.analysis.entropy.counted.diploids import Channels
from evo.analysis.entropy.counted.kinship import ROUNDING
from evo.analysis.kernels.sampling import TINY, log_ratio
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, any_lane, fma, minimum, splat, where


@inline
def _add(sums: Rows, weight: Lanes, gain: Lanes, loss: Lanes) -> None:
    """Add the channels with J+ = weight gain and J- = weight loss to the production or the flux."""
    two_way, net = minimum(gain, loss) > TINY, weight * (gain - loss)
    sums[0] += where(two_way, net * log_ratio(gain, loss), 0.0)
    sums[1] += where(two_way, 0.0, abs(net))


@inline
def _over(births: Lanes, share: Lanes) -> Lanes:
    return where(share > 0.0, births / share, 0.0)


@kernel
def sum_channels(work: Channels, r: float, sums: Rows) -> None:
    """Add to `sums` (2,). The children whose second haplotype alone is b's mirror the first's."""
    shares, births = work.shares, work.births
    for k in range(len(work.parents)):
        b = work.parents[k]
        mass = splat(work.mass[b], sums)
        for a in range(len(work.children)):
            gain = work.own_death[b] * work.children[a]
            loss = (work.their_death[a] + work.turnover[b]) * work.children[a]
            first, second, both = shares.first[b, a], shares.second[b, a], shares.both[b, a]
            neither = 1.0 - first - second + both
            _add(sums, mass * where(neither > ROUNDING, neither, 0.0), gain, loss)
            if any_lane(first > 0.0):
                gain = fma(r, _over(births.first[b, a], first), gain)
                first_only = where(first - both > ROUNDING * first, first - both, 0.0)
                _add(sums, 2.0 * mass * first_only, gain, loss)
            if any_lane(both > 0.0):
                gain = fma(r, _over(births.second[b, a], second), gain)
                if len(births.both):
                    gain = fma(r, _over(births.both[b, a], both), gain)
                _add(sums, mass * both, gain, loss)
