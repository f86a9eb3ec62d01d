"""Reads a life cycle's stages into the circuit of dp/dt, of one generation, or of the currents."""

from typing import Any, NamedTuple

import numpy as np

from evo.life.circuit import INVERSE, LESS, ONE, ZERO, Builder, Nodes, Program, dot, times
from evo.life.cycle import LifeCycle
from evo.life.mating import Parents
from evo.life.reproduction import Reproduction, Share
from evo.life.stages import Flow, Links, Selection, total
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
    births: int = 0  # the first deme's r F
    fitness: Indices = _NONE  # (D,): the mean fitness, unless that is just 1 - gbar / r
    #: The few values through which the genotypes act on each other, but for slow flows.
    pool: Indices = _NONE
    before_pool: int = 0


def _flat(nodes: Nodes) -> Indices:
    return np.ascontiguousarray(nodes.ravel(), np.int32)


class Start:
    """What every circuit begins with: the state p and the death rates, both (D, G)."""

    def __init__(self, life: LifeCycle, build: Builder) -> None:
        self.build = build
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


def _distinct(nodes: Nodes) -> Indices:
    """Each one but ZERO, once, in their order."""
    flat = nodes[nodes != ZERO]
    return _flat(flat[np.sort(np.unique(flat, return_index=True)[1])])


def rate_of_change(life: LifeCycle, build: Builder) -> Circuit:
    """dp/dt = (gbar - g - r F - lost) p + gains + r B, with the flows' gains and losses.

    gbar, F, and children that go with the square of p are divided by the sum S of the deme's
    frequencies. So S stays as it is, where an error in it would otherwise grow.
    """
    start = Start(life, build)
    p, (rate,) = start.p, build.parameter["reproduction"]
    shares = life.reproduction.shares(build, rate)
    parents = [share.parents(build, p) for share in shares]
    sums = total(build, life.space, p)
    deaths = build.add(dot(start.death[:, None], p[:, None], life.space.orderings))
    pools = [share.way.pool(build, own) for share, own in zip(shares, parents, strict=True)]
    before_pool = build.moving_nodes
    inverse = build.add(times(sums), kind=INVERSE)
    mean_death = build.product(deaths, inverse)
    births = []
    for (way, own_rate, _), own, pool in zip(shares, parents, pools, strict=True):
        factor = build.product(own_rate, inverse) if way.degree == 2 else own_rate
        births.append(times(factor, way.children(build, own, pool)))
    replacement = np.full_like(sums, rate)
    fitness: Nodes = _NONE
    if not life.reproduction.has_one_child_each:
        born = build.add(*births)
        births = [times(born)]
        replacement = build.product(total(build, life.space, born), inverse)
        length = build.add(times(rate), kind=INVERSE)
        fitness = build.add(times(replacement, length), times(mean_death, length, -1.0))
    gains, lost = zip(*(flow.exchange(build, p, sums, ONE) for flow in life.flows), strict=True)
    loss = build.add(times(start.death), times(replacement), *map(times, lost))
    growth = build.add(times(mean_death), times(loss, ONE, -1.0))
    return start.finished(
        build.add(times(growth, p), *births, *gains),
        loss=int(loss[0, 0]),
        mean_death=_flat(mean_death),
        births=int(replacement[0, 0]),
        fitness=_flat(fitness),
        pool=_distinct(np.hstack([*pools, sums, deaths])),
        before_pool=before_pool,
    )


def _children(build: Builder, share: Share, parents: Parents) -> Nodes:
    """(D, G): those of one way of being born, but for the common factor of its share."""
    return share.way.children(build, parents, share.way.pool(build, parents))


def _births(build: Builder, reproduction: Reproduction, p: Nodes) -> Nodes:
    """(D, G): B, the children of all ways of birth, where each deme of p sums to 1."""
    shares = reproduction.shares(build)
    children = [_children(build, share, share.parents(build, p)) for share in shares]
    if len(shares) == 1:
        return children[0]
    return build.add(*(times(x.common, own) for x, own in zip(shares, children, strict=True)))


def generation(life: LifeCycle, build: Builder) -> Circuit:
    """p after each stage in turn has acted for the time 1 / r. The survival is 1 - g / r.

    A deme's *output* is its numbers so far, for each individual that began the generation. At the
    end that is its mean fitness. A deme without survivors or births holds only its immigrants.
    """
    start = Start(life, build)
    p, output = start.p, np.asarray(ONE)
    length = build.add(times(build.parameter["reproduction"]), kind=INVERSE)

    def renewed(numbers: Nodes) -> tuple[Nodes, Nodes]:
        """p and the output, once each deme has come to these numbers."""
        sums = total(build, life.space, numbers)
        inverse = build.add(times(sums), kind=INVERSE)
        return build.product(numbers, inverse), build.product(output, sums)

    for stage in life.stages:
        match stage:
            case Selection():
                survival = stage.survival(build, start.p, start.death, length)
                p, output = renewed(build.product(survival, p))
            case Flow():
                senders = build.product(output, p) if stage.weighs_demes else p
                p = stage.in_a_generation(build, senders, length)
                output = build.product(output, stage.increase(build, length))
            case Reproduction():
                p = _births(build, stage, p)
                if not stage.has_one_child_each:
                    p, output = renewed(p)
            case _:
                raise NotImplementedError(stage)
    is_survival = life.reproduction.has_one_child_each and not life.before_birth
    is_needed = life.counts_generations or not is_survival
    return start.finished(p, fitness=_flat(output) if is_needed else _NONE)


def currents(life: LifeCycle, build: Builder) -> tuple[Circuit, Links]:
    """The circuit of sum(B / parents) over the ways of birth, and the links of mutation.

    Its derivative in the direction of a parent is half that parent's children as a mother, and
    half those as a father, for each individual of the parent's type.
    """
    start = Start(life, build)
    births = []
    for share in life.reproduction.shares(build):
        parents = share.parents(build, start.p)._replace(is_choice_held=True)
        children = _children(build, share, parents)
        births.append(times(share.common, children, 1 / share.way.parents))
    links = life.mutation.links(build)
    by_parent = np.argsort(links.parent, kind="stable")
    links = Links._make(np.ascontiguousarray(field[..., by_parent]) for field in links)
    links = links._replace(there=links.there.astype(np.int32), back=links.back.astype(np.int32))
    return start.finished(build.add(*births)), links
