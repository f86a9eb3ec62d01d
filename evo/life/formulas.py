"""A formula as nodes of a circuit, so that it has derivatives like any other rate.

A formula tells few genotypes apart, so each operation has one node for each different pair of
operands. `evo.model.formula.evaluate` defines what it must give.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evo.life import circuit
from evo.life.circuit import ONE, Builder, Nodes, once_each, times
from evo.model.formula import Term


class FormulaNodes:
    """Makes the nodes of a formula. They broadcast as its `parameters` and `traits` do.

    `traits` gives the values of a name that is no parameter, and `mean` the nodes of mean(...).
    """

    def __init__(
        self,
        build: Builder,
        parameters: Mapping[Any, Nodes],
        traits: Callable[[Term], Any],
        mean: Callable[[Nodes], Nodes] | None = None,
    ) -> None:
        self._build, self._parameters, self._traits, self._mean = build, parameters, traits, mean
        self._zero, self._one = self._constants([0.0, 1.0])

    def _constants(self, values: Any) -> Nodes:
        distinct, which = np.unique(values, return_inverse=True)
        return self._build.add(times(ONE, ONE, distinct))[which.reshape(np.shape(values))]

    def _apply(self, kind: int, a: Nodes, b: Nodes) -> Nodes:
        return once_each(lambda x, y: self._build.add(times(x, y), kind=kind), a, b)

    def _sum(self, a: Nodes, b: Nodes, sign: float = 1.0) -> Nodes:
        """a + sign b"""
        return once_each(lambda x, y: self._build.add(times(x), times(y, ONE, sign)), a, b)

    def _less(self, a: Nodes, b: Nodes) -> Nodes:
        return self._apply(circuit.LESS, a, b)

    def _not(self, a: Nodes) -> Nodes:
        return self._sum(self._one, self._apply(circuit.GATE, a, self._one), -1.0)

    def _if(self, test: Nodes, a: Nodes, b: Nodes) -> Nodes:
        taken = self._apply(circuit.GATE, test, a)
        return self._sum(taken, self._apply(circuit.GATE, self._not(test), b))

    def _operations(self) -> dict[str, Callable[..., Nodes]]:
        """Each of `evo.model.formula.OPERATIONS`."""
        return {
            "neg": lambda a: self._sum(self._zero, a, -1.0),
            "not": self._not,
            "exp": lambda a: self._apply(circuit.EXP, a, a),
            "log": lambda a: self._apply(circuit.LOG, a, a),
            "sqrt": lambda a: self._apply(circuit.SQRT, a, a),
            "abs": lambda a: self._if(self._less(a, self._zero), self._sum(self._zero, a, -1), a),
            "Add": self._sum,
            "Sub": lambda a, b: self._sum(a, b, -1.0),
            "Mult": lambda a, b: self._apply(circuit.SUM, a, b),
            "Div": lambda a, b: self._apply(circuit.QUOTIENT, a, b),
            "Pow": lambda a, b: self._apply(circuit.POWER, a, b),
            "min": lambda a, b: self._if(self._less(b, a), b, a),
            "max": lambda a, b: self._if(self._less(a, b), b, a),
            "Lt": self._less,
            "LtE": lambda a, b: self._not(self._less(b, a)),
            "Gt": lambda a, b: self._less(b, a),
            "GtE": lambda a, b: self._not(self._less(a, b)),
            "Eq": lambda a, b: self._not(self._sum(a, b, -1.0)),
            "NotEq": lambda a, b: self._sum(self._less(a, b), self._less(b, a)),
            "if": self._if,
        }

    def of(self, term: Term) -> Nodes:
        """The nodes that hold the term's value."""
        if term.kind == "number":
            return self._constants(term.value)
        if term.kind == "name" and term.value in self._parameters:
            return self._parameters[term.value]
        if term.kind == "name":
            return self._constants(self._traits(term))
        if term.kind == "about":
            return self.of(term.parts[0])
        if term.kind == "over":
            assert self._mean
            return self._mean(self.of(term.parts[0]))
        return self._operations()[term.kind](*map(self.of, term.parts))
