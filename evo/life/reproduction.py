"""Reproduction: at the rate r an individual is replaced by a child, born in one of a few ways."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evo.life.circuit import ONE, Builder
from evo.life.haploids import FairHaploidOutcrossing
from evo.life.mating import (
    Cloning,
    HaploidOutcrossing,
    HaploidSelfing,
    Mating,
    Outcrossing,
    Selfing,
)
from evo.life.meiosis import Meiosis
from evo.life.stages import Condition, Parameters, Stage, Walk
from evo.model.arrays import Floats
from evo.model.points import column
from evo.model.space import space_of
from evo.model.spec import Spec

#: Random mates, and a meiosis that passes on each copy of an allele with the same chance.
RANDOM_MATING = {"outcrossing", "one crossover", "several crossovers"}
#: Under these, identical homozygotes have only children like themselves.
MENDELIAN = RANDOM_MATING | {"selfing", "cloning"}


def _is_used(spec: Spec, share: str) -> bool:
    given: Any = spec["reproduction"].get(share, 0)
    return bool(np.any(given)) or f"reproduction.{share}" in spec["forcing"]


@dataclass(frozen=True)
class Reproduction(Stage):
    """Each of the `ways` takes its share of the births that are left, and the last takes all."""

    meiosis: Meiosis
    ways: tuple[Mating, ...]

    @classmethod
    def of(cls, spec: Spec) -> Self:
        space, meiosis = space_of(spec), Meiosis.of(spec)
        ways: list[Mating] = []
        if _is_used(spec, "clonal"):
            ways.append(Cloning(meiosis))
        if _is_used(spec, "selfing"):
            ways.append(HaploidSelfing(meiosis) if space.ploidy == 1 else Selfing(meiosis))
        if space.ploidy > 1:
            ways.append(Outcrossing(meiosis))
        elif meiosis.features <= RANDOM_MATING:
            ways.append(FairHaploidOutcrossing(meiosis))
        else:
            ways.append(HaploidOutcrossing(meiosis))
        return cls(space, meiosis, tuple(ways))

    @property
    def features(self) -> set[str]:
        return {way.name for way in self.ways} | self.meiosis.features

    def parameters(self, spec: Any, size: int) -> Parameters:
        keys = ["rate", *(way.share for way in self.ways[:-1])]
        rate, *shares = (column(spec["reproduction"].get(key, 0), size)[:, None] for key in keys)
        named = dict(zip(map(str, keys[1:]), shares, strict=True))
        return {"reproduction": rate} | named | self.meiosis.parameters(spec, size)

    @property
    def terms(self) -> float:
        return 4 * self.space.genotypes + sum(way.terms for way in self.ways)

    @property
    def depth(self) -> int:
        germline = sum(step.depth for step in self.meiosis.germline)
        return self.space.genome.loci + germline + 1

    def conditions(self, spec: Spec) -> list[Condition]:
        return [each for step in self.meiosis.germline for each in step.conditions(spec)]

    def direct_rate(self, spec: Any, size: int) -> Floats:
        """(size,): the rate of the births that pass through no pool."""
        left, direct = np.ones(size), np.zeros(size)
        for way in self.ways:
            own = left * (spec["reproduction"].get(way.share, 0) if way.share else 1)
            left = left - own
            if not way.pool_size:
                direct += own
        return np.asarray(direct * spec["reproduction"]["rate"])

    def shares(self, build: Builder, scale: Any = ONE) -> list[tuple[Mating, Any]]:
        """Each way, with the node of its share of all births times `scale`."""
        found, left = [], scale
        for way in self.ways[:-1]:
            (share,) = build.parameter[str(way.share)]
            found.append((way, build.product(left, share)))
            left = build.product(left, build.rest_of_one(share))
        return [*found, (self.ways[-1], left)]

    def walks(self, build: Builder) -> list[Walk]:
        """A birth of each way, for one individual."""
        (rate,) = build.parameter["reproduction"]
        return [
            Walk(own_rate, way.steps(build), needs_variation=self.features <= MENDELIAN)
            for way, own_rate in self.shares(build, rate)
        ]
