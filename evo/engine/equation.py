"""What the solvers and the analysis ask of an equation, for a block of points."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from evo.engine.native import Rows
from evo.engine.steppers.methods import RADAU, Method
from evo.life.cycle import CLASSICAL, LifeCycle
from evo.model import forcing
from evo.model.arrays import Booleans, Floats, Indices, Ints
from evo.model.points import column, columns, shifted
from evo.model.space import StateSpace
from evo.model.spec import Spec

#: Under these, no type can be kept from arising while all haplotypes mutate.
_FED_IN_GENERATIONS = CLASSICAL | {"frequency dependence", "switch", "modifier of recombination"}
_FED_IN_TIME = _FED_IN_GENERATIONS | {"conversion", "embryo conversion", "gamete weights"}
_FED_IN_TIME |= {"preference", "offspring", "modifier of mating", "inheritance"}


class Parameters(NamedTuple):
    """A point's vector is terms[0] + sum_k terms[k+1] sin(speed[k] t + phase[k])^power[k]."""

    terms: Floats  # (points, 1 + K, P)
    speed: Floats  # (points, K)
    phase: Floats  # (points, K)
    power: Ints  # (K,)


class LaneEquation(Protocol):
    """An equation as kernels see it: the parameters and scratch space of one point a lane.

    `kernels` is a module whose functions take this value first. `evaluate(p, out)` gives dp/dt,
    and `set_death_rates(p)` just `death`; there is also `mean_fitness`. After `linearise(p)`,
    `product(x, out)` gives J x. In continuous time there are also `adjoint_product`, `rate_range`,
    `overshoots`, and the parts of J that `kernels.shifted` explains; and for generations
    `next_generation`, `generation_length` and `may_underflow`.
    """

    kernels: Any
    parameters: Parameters  # of the whole block
    terms: Rows  # (1 + K, P)
    speed: Rows  # (K,)
    phase: Rows  # (K,)
    vector: Rows  # (P,): the parameters in force
    stale: Ints  # (1,): they have changed since the kernels last read them
    orderings: Floats  # (G,), where G counts the genotypes of all demes
    demes: int
    death: Rows  # (G,)
    loss: Rows  # (G,), in continuous time: the rate at which a genotype is lost in any way
    diagonal: Rows  # (G + 1,)


class Size(NamedTuple):
    """How large an equation is. Costs are counts of operations."""

    state: int
    rank: int  # of the Jacobian's low-rank part
    band: int  # how far from the diagonal the whole Jacobian reaches
    evaluation: float
    gathering: float
    pool_column: float | None = None  # of the stiff method's small matrix, if below a gathering


@dataclass(frozen=True)
class Equation(ABC):
    """The equation of a block of points under one set of scheduled settings."""

    life: LifeCycle
    parameters: Parameters
    discrete: bool

    @property
    def space(self) -> StateSpace:
        return self.life.space

    @abstractmethod
    def in_lanes(self, width: int) -> Any:
        """A LaneEquation."""

    @abstractmethod
    def explicit_method(self, with_population: bool) -> Method: ...

    @property
    def implicit_method(self) -> Method:
        """Logarithms cannot follow a type that a formula lets arise from nothing."""
        return RADAU

    @abstractmethod
    def twins(self, p: Floats) -> Indices:
        """(n, G): the first genotype that symmetry keeps equal to each. -1 if none has a twin."""

    def first_twins(self, p: Floats) -> Indices:
        """(n, G): the same, where a genotype without a twin is its own."""
        twin = self.twins(p)
        return np.where(twin[:, :1] < 0, np.arange(p.shape[1]), twin)

    @property
    @abstractmethod
    def size(self) -> Size: ...

    @abstractmethod
    def typical_decay(self, p: Floats) -> Floats:
        """(n,): the middle of the rates on the Jacobian's diagonal, as a positive number."""

    @property
    @abstractmethod
    def flow_rate(self) -> Floats:
        """(n,): the fastest of the flows, which the diagonal and the low-rank part leave out."""

    @abstractmethod
    def rates_of(self, flow: str) -> Floats:
        """(n, F): the rates of the flow with this section, without forcing."""

    @property
    def slowest_flow(self) -> Floats:
        """(n,): the least rate of any flow that is not 0; infinite if all are."""
        rates = np.hstack([self.rates_of(flow.section) for flow in self.life.flows])
        return np.asarray(np.where(rates > 0, rates, np.inf).min(axis=1))

    @property
    @abstractmethod
    def death_terms(self) -> Floats:
        """(n, 1 + K, G): the death rates, and what each forcing adds. See `death_rates`."""

    def death_rates(self, p: Floats) -> Floats:
        """(n, G): g in the states p, without forcing."""
        return self.death_terms[:, 0]

    @property
    @abstractmethod
    def rate_scale(self) -> Floats:
        """(n,): a rate that no eigenvalue exceeds in size. For generations it is r."""

    def scaled_for(self, p: Floats) -> Self:
        """The same, with a `rate_scale` that holds at p even if the life cycle has steep rates."""
        return self

    def frozen(self) -> Self:
        """The same, with its parameters' own values for any formula that the circuit works out."""
        return self

    @property
    def weakest_bias(self) -> Floats:
        """(n,): the least amount by which births favour one type over another, or infinity."""
        return np.full(len(self.parameters.terms), np.inf)

    @property
    def feeds_all(self) -> Booleans:
        """(n,): every haplotype can mutate into every other, so no type can die out."""
        accepted = _FED_IN_GENERATIONS if self.discrete else _FED_IN_TIME
        return np.asarray(
            (self.rates_of("mutation") > 0).all(axis=1) & self.life.has_only(accepted)
        )

    @property
    def shares(self) -> Floats:
        """(n, D): the demes' weights."""
        return np.ones((len(self.parameters.terms), 1))

    @property
    def forced(self) -> Booleans:
        return np.asarray(self.parameters.terms[:, 1:].any(axis=(1, 2)))

    def take(self, points: NDArray[Any]) -> Self:
        terms, speed, phase, power = self.parameters
        taken = Parameters(terms[points], speed[points], phase[points], power)
        return replace(self, parameters=taken)

    def lowest_death_rate(self) -> Floats:
        """(points,): the lowest that any death rate gets, with each forcing at its extreme."""
        death, power = self.death_terms, self.parameters.power
        lowest = death[:, 0].copy()
        # The powers 1, 2, ... of one sine are neighbours, and reach their extremes together.
        for start, stop in itertools.pairwise([*np.flatnonzero(power == 1), len(power)]):
            falling, rising = [
                sum(death[:, k + 1] * sign ** power[k] for k in range(start, stop))
                for sign in (-1, 1)
            ]
            lowest += np.minimum(falling, rising)
        return np.asarray(lowest.min(axis=1))


def parameters_of(spec: Spec, base: Floats, vector: Callable[[Spec, str], Floats]) -> Parameters:
    """The parameters with their forcing. `base` (n, P) is the vector without it.

    `vector(moved, path)` is the vector once the number at that path has moved. It is a polynomial
    in each sine, which is fitted through a few values of that sine.
    """
    size, terms = len(base), [base]
    speeds: list[Floats] = []
    phases: list[Any] = []
    powers: list[int] = []
    for path, sine in sorted(spec["forcing"].items()):
        degree = forcing.degree(spec, path)
        nodes = np.array([(-1) ** k * (k // 2 + 1) for k in range(degree)]) / math.ceil(degree / 2)
        weights = np.linalg.inv(nodes[:, None] ** np.arange(1, degree + 1))
        own = np.zeros((degree, *base.shape))
        for node, weight in zip(nodes, weights.T, strict=True):
            moved = vector(shifted(spec, path, node * column(sine["amplitude"], size)), path)
            own += weight[:, None, None] * (moved - base)
        terms.extend(own)
        speeds += [2 * np.pi / column(sine["period"], size)] * degree
        phases += [sine.get("phase", 0.0)] * degree
        powers += range(1, degree + 1)
    return Parameters(
        terms=np.ascontiguousarray(np.stack(terms, axis=1) if speeds else base[:, None]),
        speed=columns(speeds, size),
        phase=columns(phases, size),
        power=np.array(powers, np.int64),
    )
