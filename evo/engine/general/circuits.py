"""Reads a life cycle's stages into the circuit of dp/dt, of one generation, or of the currents."""

from typing import Any, NamedTuple

import numpy as np

from evo.life.circuit import INVERSE, LESS, ONE, Builder, Lengths, Nodes, Program, dot, times
from evo.life.cycle import LifeCycle
from evo.life.reproduction import Reproduction
from evo.life.stages import Flow, Links, Selection, normalised, total
from evo.model.arrays import Indices, Ints

_NONE = np.empty(0, np.int32)


class Circuit(NamedTuple):
    fixed: Program  # run when the parameters have changed
    moving: Program
    size: int
    state: int  # where its first value is, as for the next two
    death: int
    loss: int  # the rates at which genotypes die, are replaced, mutate and leave
    outputs: Indices  # (D G,)
    before_death: int  # so many of the moving nodes lead up to the death rates
    switches: Ints  # the places of the comparisons among the moving nodes
    mean_death: Indices = _NONE  # (D,)
    #: The few values through which the genotypes act on each other, but for slow flows.
    pool: Indices = _NONE
    before_pool: int = 0


def _flat(nodes: Nodes) -> Indices:
    return np.ascontiguousarray(nodes.ravel(), np.int32)


class _Start:
    """What every circuit begins with: the state p and the death rates, both (D, G)."""

    def __init__(self, life: LifeCycle, lengths: Lengths) -> None:
        self.build = Builder(lengths, life.space.state_size)
        self.p = life.space.by_deme(self.build.state)
        self.death = life.selection.death(self.build, self.p)
        self._before_death = self.build.moving_nodes

    def finished(self, outputs: Nodes, loss: int = 0, **pooled: Any) -> Circuit:
        fixed, moving = self.build.programs()
        return Circuit(
            fixed=fixed,
            moving=moving,
            size=self.build.size,
            state=int(self.p[0, 0]),
            death=int(self.death[0, 0]),
            loss=loss,
            outputs=_flat(outputs),
            before_death=self._before_death,
            switches=np.flatnonzero(moving.kind == LESS),
            **pooled,
        )


def rate_of_change(life: LifeCycle, lengths: Lengths) -> Circuit:
    """dp/dt = (gbar - g - r - lost) p + gains + r children, with the flows' gains and losses.

    gbar, and the children of two parents, are divided by the sum S of the deme's frequencies. So S
    stays as it is, where an error in it would otherwise grow.
    """
    start = _Start(life, lengths)
    build, p = start.build, start.p
    (rate,) = build.parameter["reproduction"]
    ways = life.reproduction.shares(build, rate)
    sums = total(build, life.space, p)
    deaths = build.add(dot(start.death[:, None], p[:, None], life.space.orderings))
    pools = [way.pool(build, p) for way, _ in ways]
    before_pool = build.moving_nodes

    inverse = build.add(times(sums), kind=INVERSE)
    mean_death = build.product(deaths, inverse)
    births = []
    for (way, own_rate), pool in zip(ways, pools, strict=True):
        factor = build.product(own_rate, inverse) if way.parents == 2 else own_rate
        births.append(times(factor, way.children(build, p, pool)))
    gains, lost = zip(*(flow.exchange(build, p, sums, ONE) for flow in life.flows), strict=True)
    loss = build.add(times(start.death), times(rate), *map(times, lost))
    growth = build.add(times(mean_death), times(loss, ONE, -1.0))
    return start.finished(
        build.add(times(growth, p), *births, *gains),
        loss=int(loss[0, 0]),
        mean_death=_flat(mean_death),
        pool=_flat(np.hstack([*pools, sums, deaths])),
        before_pool=before_pool,
    )


def _children(build: Builder, reproduction: Reproduction, p: Nodes) -> Nodes:
    """(D, G): the children of all ways of birth, where each deme of p sums to 1."""
    ways = reproduction.shares(build)
    children = [way.children(build, p, way.pool(build, p)) for way, _ in ways]
    if len(ways) == 1:
        return children[0]
    return build.add(*(times(share, own) for (_, share), own in zip(ways, children, strict=True)))


def generation(life: LifeCycle, lengths: Lengths) -> Circuit:
    """p after each stage in turn has acted for the time 1 / r. The survival is 1 - g / r.

    A deme without survivors has no offspring, and then holds only its immigrants.
    """
    start = _Start(life, lengths)
    build, p = start.build, start.p
    length = build.add(times(build.parameter["reproduction"]), kind=INVERSE)
    for stage in life.stages:
        match stage:
            case Selection():
                survival = build.rest_of_one(build.product(start.death, length))
                p = normalised(build, life.space, build.product(survival, p))
            case Flow():
                p = stage.in_a_generation(build, p, length)
            case Reproduction():
                p = _children(build, stage, p)
            case _:
                raise NotImplementedError(stage)
    return start.finished(p)


def currents(life: LifeCycle, lengths: Lengths) -> tuple[Circuit, Links]:
    """The circuit of sum(share children / parents) over the ways of birth, and the flows' links.

    Its derivative in the direction of a parent is the distribution of that parent's children.
    """
    start = _Start(life, lengths)
    build, p = start.build, start.p
    births = [
        times(share, way.children(build, p, way.pool(build, p)), 1 / way.parents)
        for way, share in life.reproduction.shares(build)
    ]
    each = [links for flow in life.flows for links in flow.links(build)]
    fields = [np.concatenate(field) for field in zip(*each, strict=True)]
    by_parent = np.argsort(fields[0], kind="stable")
    links = Links._make(field[by_parent] for field in fields)
    return start.finished(build.add(*births)), links
