"""Sums over channels, and the values of a circuit that their currents are made of."""

from typing import NamedTuple

import numpy as np

from evo.engine.general.circuits import Circuit, Start
from evo.engine.logarithmic import wide
from evo.engine.native import call
from evo.life.circuit import Nodes
from evo.life.counted.mutation import CountedMutation, Moves
from evo.life.cycle import LifeCycle
from evo.model.arrays import Floats, Ints
from evo.model.traits import TIE

#: A smaller current counts as 0, as in the kernels.
_TINY = 1e-300


def summed(plus: Floats, minus: Floats) -> Floats:
    """sum (J+ - J-) ln(J+ / J-) over the two-way channels, and sum |J+ - J-| over the rest."""
    net, one_way = plus - minus, np.minimum(plus, minus) <= _TINY
    force = np.log(plus / minus)
    force[one_way] = 0.0
    return np.array([np.vdot(net, force), np.abs(net[one_way]).sum()])


class Links(NamedTuple):
    """The rates (L, E) of some mutations, and of those that undo them."""

    there: Nodes
    back: Nodes


def links_of(life: LifeCycle, start: Start, moves: Moves, parent: Ints, child: Ints) -> Links:
    """Of these moves, which lead from and to these of the life cycle's types."""
    mutation = life.mutation
    assert isinstance(mutation, CountedMutation)
    changes = [*zip(*mutation.changes, strict=True)]
    reverse = np.array([changes.index((locus, new, old)) for locus, old, new in changes])
    there = mutation.rates(start.build, moves.change, parent)
    return Links(there, mutation.rates(start.build, reverse[moves.change], child))


class Values:
    """Those of a circuit, at one sample after another."""

    def __init__(self, circuit: Circuit, life: LifeCycle) -> None:
        self.circuit, self._space = wide.wide_circuit(circuit, life.space.state_size), life.space
        self._death = circuit.death + np.arange(life.space.state_size)

    def work_out(self, vector: Floats, p: Floats) -> None:
        call("evo.engine.logarithmic.kernels.values.set_parameters", self.circuit, vector)
        call("evo.engine.logarithmic.kernels.values.work_out_at", self.circuit, np.log(p))

    def of(self, nodes: Nodes) -> Floats:
        return wide.floats(self.circuit, nodes)

    def in_each_deme(self, nodes: Nodes) -> Floats:
        """(D, ...), from nodes (L, ...)."""
        return np.broadcast_to(self.of(nodes), (self._space.demes, *nodes.shape[1:]))

    @property
    def death(self) -> Floats:
        """(D, G): the death rates, raised until none is negative."""
        death = self.of(self._death)
        death -= min(death.min(), 0.0)
        return self._space.by_deme(np.where(death < TIE, 0.0, death))
