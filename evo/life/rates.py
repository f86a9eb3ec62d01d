"""A rate, a chance or a weight for which a formula may stand.

A formula tells few types apart, so it has one value for each *cell*: a class of each of those whom
it is about. The values are parameters of the circuit. Only where a sine is added to one of the
formula's own parameters does the circuit work them out.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from evo.life.circuit import ONE, ZERO, Builder, Lengths, Nodes, places_of
from evo.life.formulas import FormulaNodes
from evo.life.stages import Condition, Parameters
from evo.model.arrays import Booleans, Floats, Ints
from evo.model.forcing import swings
from evo.model.formula import Term, evaluate, parse
from evo.model.parameters import forced_among, names_in, numbers_of, only_parameters, values_of
from evo.model.points import for_each_point, number_at, point, shifted
from evo.model.spec import Spec
from evo.model.traits import TIE, Classes, classes_of, trait
from evo.model.types import Types

Key = tuple[str | int, ...]
#: The role of the individual that a formula is about, outside mother(), father() and gamete().
OWN = ""
#: Stands for a value that is 0 at every phase that was tried, but need not be between them.
_POSSIBLE = 1e-30


def term_at(spec: Spec, key: Key) -> Term:
    """The formula at this key. A plain number is a parameter that has the key's path as a name."""
    path = ".".join(map(str, key))
    given = number_at(spec, path)
    return parse(given) if isinstance(given, str) else Term("name", value=path)


@dataclass(frozen=True)
class Rate:
    key: Key  # where a study has it
    term: Term
    subjects: tuple[tuple[str, Types], ...]  # each role, with the types that can have it
    most: float  # that it may be
    widths: Lengths  # each parameter, with 1, or D if the demes differ in it
    is_forced: bool
    switches_in_time: bool  # so it may have a value for only a moment of the sine's cycle

    @classmethod
    def of(
        cls,
        spec: Spec,
        key: Key,
        subjects: Mapping[str, Types],
        most: float = math.inf,
        term: Term | None = None,
    ) -> Self:
        """The formula at this key, or else this `term`."""
        term = term_at(spec, key) if term is None else term
        names = names_in(term)
        widths = tuple((name, len(numbers_of(spec, name))) for name in names)
        forced = forced_among(spec, names)
        switches = term.switches_by(forced)
        return cls(key, term, tuple(subjects.items()), most, widths, bool(forced), switches)

    @property
    def name(self) -> str:
        """That of its values, in the parameter vector."""
        return repr((self.key, [types.groups for _, types in self.subjects]))

    @cached_property
    def classes(self) -> dict[str, Classes]:
        """For each role."""
        return {role: classes_of(self.term, role, types) for role, types in self.subjects}

    @property
    def shape(self) -> tuple[int, ...]:
        """L, which is D if the demes differ and else 1; then the number of classes in each role."""
        locales = max((width for _, width in self.widths), default=1)
        return locales, *(len(each.first) for each in self.classes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def terms(self) -> float:
        """As `Stage.terms`."""
        operations = len([*self.term.walk()]) if self.is_forced else 1
        return math.prod(self.shape[1:]) * operations

    def cells(self, who: Mapping[str, Any]) -> Ints:
        """The cells of these types, which are given by role and are broadcast together."""
        classes = [each.of[who[role]] for role, each in self.classes.items()]
        return np.asarray(np.ravel_multi_index(classes, self.shape[1:]))

    def _trait(self, name: Term) -> Floats:
        """Its value in each class, along the axis of its role."""
        roles = [*self.classes]
        role = name.role if name.role in roles else roles[0]  # `loci` is the same for anyone
        later_axes = len(roles) - 1 - roles.index(role)
        values = trait(dict(self.subjects)[role], name.value)[self.classes[role].first]
        return values.reshape(-1, *[1] * later_axes)

    def _spread(self, parameter: Any) -> Any:
        """(..., L) -> (..., L, 1, ...), with an axis for each role."""
        return parameter.reshape(*parameter.shape, *[1] * len(self.subjects))

    def _evaluated(self, parameters: Mapping[str, Floats], size: int) -> Floats:
        """(size, L cells)"""

        def value_of(name: Term) -> Any:
            is_parameter = name.value in parameters
            return self._spread(parameters[name.value]) if is_parameter else self._trait(name)

        values = evaluate(self.term, value_of)
        return np.broadcast_to(values, (size, *self.shape)).reshape(size, -1)

    def _at_each_phase(self, settings: Any, size: int) -> Iterator[Floats]:
        """(size, L cells): the values, on a grid of those of the forced parameters."""
        names = dict(self.widths)
        for moved in swings(settings, forced_among(settings, names)):
            yield self._evaluated(values_of(moved, names, size), size)

    def named_parameters(self, spec: Spec, size: int) -> Parameters:
        """What the circuit needs to work the values out, if it does."""
        if not self.is_forced:
            return {}
        numbers = values_of(spec, dict(self.widths), size)
        return {f"parameters of {self.name}": np.hstack([*numbers.values()])}

    def parameters(self, spec: Spec, size: int) -> Parameters:
        """Under forcing, the values are a mean with uneven weights over its phases.

        So one is 0 only if it always is. Without a switch, two are equal only if they always are.
        """
        total, weights = np.zeros((size, self.size)), 0.0
        for number, values in enumerate(self._at_each_phase(spec, size)):
            weight = 1 + np.sin(number**2) / 2
            total += weight * values
            weights += weight
        mean = np.minimum(total / weights, self.most)
        if self.switches_in_time:
            mean[(mean == 0) & self._moves(spec, size)] = _POSSIBLE
        return {self.name: mean} | self.named_parameters(spec, size)

    def _moves(self, spec: Spec, size: int) -> Booleans:
        """(size, L cells): the values into which a forced parameter enters."""
        names = dict(self.widths)
        for path in forced_among(spec, names):
            spec = shifted(spec, path, np.nan)
        return np.isnan(self._evaluated(values_of(spec, names, size), size))

    def _in_the_circuit(self, build: Builder) -> Nodes:
        numbers = build.parameter[f"parameters of {self.name}"]
        named = {x: self._spread(numbers[at]) for x, at in places_of(self.widths).items()}
        nodes = FormulaNodes(build, named, self._trait).of(self.term)
        return np.broadcast_to(nodes, self.shape).ravel()

    def nodes(self, build: Builder) -> Nodes:
        """(L, cells). A value that is 0 or 1 whatever the parameters are is ZERO or ONE."""
        if self not in build.shared:
            moves = self.is_forced and not build.frozen
            nodes = self._in_the_circuit(build) if moves else build.parameter[self.name]
            (known,) = self._evaluated({x: np.full((1, 1), np.nan) for x, _ in self.widths}, 1)
            nodes = np.select([known == 0, known == 1], [ZERO, ONE], nodes)
            build.shared[self] = nodes.reshape(self.shape[0], -1)
        return np.asarray(build.shared[self])

    def nodes_of(self, build: Builder, who: Mapping[str, Any]) -> Nodes:
        """(L, ...): the values of these types, as in `cells`."""
        return self.nodes(build)[:, self.cells(who)]

    def _for_each_point(self, spec: Spec, compute: Callable[[Any, int], Floats]) -> Any:
        return for_each_point(compute, only_parameters(spec, dict(self.widths)), self.size)

    def highest(self, spec: Spec) -> Any:
        """The most that it is for anyone, at any phase of the forcing, as a spec's `Number`."""

        def of(settings: Any, size: int) -> Floats:
            each = [values.max(axis=1) for values in self._at_each_phase(settings, size)]
            return np.asarray(np.max(each, axis=0))

        return self._for_each_point(spec, of)

    def _is_allowed(self, values: Floats) -> Any:
        return (values >= 0) & (values <= self.most + TIE)

    def _in_words(self, spec: Spec, cell: int) -> str:
        """Who has this cell, as in `W/D (male) with the mother W/W (female) in deme 2`."""
        deme, *classes = np.unravel_index(cell, self.shape)
        named = {
            role: types.label_with_sex(self.classes[role].first[n])
            for (role, types), n in zip(self.subjects, classes, strict=True)
        }
        own = [named.pop(OWN)] if OWN in named else []
        others = " and ".join(f"the {role} {label}" for role, label in named.items())
        words = " with ".join([*own, others] if others else own)
        if self.shape[0] > 1:
            words += f" in deme {spec['demes'][deme]['name']}"
        return words + (" under forcing" if self.is_forced else "")

    def conditions(self, spec: Spec, message: Callable[[str, float], str]) -> list[Condition]:
        """Every value is from 0 to `most`. `message(who, value)` tells of the first that is not."""

        def holds(settings: Any, size: int) -> Any:
            each = [self._is_allowed(x).all(axis=1) for x in self._at_each_phase(settings, size)]
            return np.all(each, axis=0)

        sound = self._for_each_point(spec, holds)
        if np.all(sound):
            return []
        faulty = point(only_parameters(spec, dict(self.widths)), int(np.argmin(sound)))
        phases = self._at_each_phase(faulty, 1)
        (values,) = next(values for values in phases if not self._is_allowed(values).all())
        cell = int(np.argmin(self._is_allowed(values)))
        text = message(self._in_words(spec, cell), float(values[cell]))
        return [Condition(sound, self.key, text)]

    def range_conditions(self, spec: Spec) -> list[Condition]:
        """The same, with a message that shows the formula."""
        given = number_at(spec, ".".join(map(str, self.key)))
        formula = f"`{given}` " if isinstance(given, str) else ""
        allowed = "at least 0" if math.isinf(self.most) else f"from 0 to {self.most:.6g}"

        def message(who: str, value: float) -> str:
            if math.isnan(value):
                mend = "mend it, or guard it with `... if ... else ...`"
                return f"{formula}has no finite value for {who}; {mend}"
            mend = "mend it, or bound it with max() or min()"
            return f"{formula}is {value:.12g} for {who}, but must be {allowed}; {mend}"

        return self.conditions(spec, message)
