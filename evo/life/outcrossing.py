"""Outcrossing in general: each mother chooses a father, and their gametes unite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evo.life.circuit import HELD_INVERSE, INVERSE, ONE, ZERO, Builder, Nodes, dot, times
from evo.life.mating import Mating, Parents
from evo.life.rates import Rate
from evo.life.stages import Choice, Draw, Step
from evo.life.tables import Table, table, through
from evo.model.arrays import Ints
from evo.model.inheritance import FEMALE, MALE
from evo.model.traits import Classes, classes_by

_ROLES = {FEMALE: "mother", MALE: "father"}


@dataclass(frozen=True)
class Outcrossing(Mating):
    """Mother m has k x_m children, with father f by the chance pref(m, f) x_f / sum(pref x).

    With sexes k = 2, and else 1. The pairs of parents are never listed. Gametes are pooled within
    the A classes of mothers and the B classes of fathers that any formula tells apart.
    """

    preference: Rate | None = None

    name = "outcrossing"
    parents = 2

    def _classes(self, sex: int, *, by_preference: bool, by_development: bool) -> Classes:
        each = self.development.tells_apart(_ROLES[sex]) if by_development else []
        if by_preference and self.preference:
            each.append(self.preference.classes[_ROLES[sex]].of)
        return classes_by(len(self.types.of_sex(sex)), *each)

    @cached_property
    def _pooled(self) -> list[Classes]:
        """The A classes of mothers, and the B of fathers."""
        return [self._classes(sex, by_preference=True, by_development=True) for sex in _ROLES]

    @cached_property
    def _families(self) -> list[Classes]:
        """The coarser classes that still matter once the father is chosen."""
        return [self._classes(sex, by_preference=False, by_development=True) for sex in _ROLES]

    @cached_property
    def _tastes(self) -> Classes:
        """The mothers that choose alike."""
        return self._classes(FEMALE, by_preference=True, by_development=False)

    @property
    def _counts(self) -> tuple[int, int, int, int]:
        """A and B, and the numbers of different eggs and sperm."""
        mothers, fathers = (len(classes.first) for classes in self._pooled)
        return mothers, fathers, len(self.eggs.gametes), len(self.sperm.gametes)

    @property
    def terms(self) -> float:
        mothers, fathers, eggs, sperm = self._counts
        her_kinds, his_kinds = (len(classes.first) for classes in self._families)
        pooling = mothers * self.eggs.terms + fathers * self.sperm.terms
        choosing = len(self._tastes.first) * fathers * (sperm + 1)
        uniting = mothers * his_kinds * eggs * sperm * self.development.zygotes.unions_of_a_pair
        return pooling + choosing + uniting + her_kinds * his_kinds * self.development.terms

    @property
    def pool_size(self) -> int:
        """A haploid is its own gamete, so that pool would be no smaller than the state."""
        mothers, fathers, eggs, sperm = self._counts
        return mothers * eggs + fathers * (sperm + 1) if self.types.ploidy > 1 else 0

    def _labelling(self, sex: int, classes: Classes) -> Table:
        """From the types of this sex to (their class, their number within the sex)."""
        own = self.types.places_of(sex)
        orderings = np.tile(self.types.orderings[own], len(classes.first))
        return table(
            self.types.orderings, orderings, own, classes.of * len(own) + np.arange(len(own))
        )

    def _sums(self, build: Builder, parents: Parents) -> Nodes:
        """(D, ...): the eggs (A, E), the sperm (B, S), and the frequencies (B,) of the fathers."""
        mothers, fathers = self._pooled
        chain = [self._labelling(FEMALE, mothers), *self.eggs.chain(build)]
        eggs = through(build, chain, parents.mothers)
        chain = [self._labelling(MALE, fathers), *self.sperm.chain(build)]
        sperm = through(build, chain, parents.fathers)
        males = self.types.places_of(MALE)
        terms = dot(parents.fathers[:, males], ONE, self.types.orderings[males])
        return np.hstack([eggs, sperm, build.collect(len(fathers.first), fathers.of, terms)])

    def pool(self, build: Builder, parents: Parents) -> Nodes:
        if not self.pool_size:
            return super().pool(build, parents)
        return build.apart_from_state(self._sums(build, parents))

    def _liking(self, build: Builder, fathers: Ints) -> Nodes:
        """(L, tastes, fathers): pref(m, f)."""
        if not self.preference:
            return np.full((1, 1, len(fathers)), ONE)
        who = {"mother": self._tastes.first[:, None], "father": fathers}
        return self.preference.nodes_of(build, who)

    def _received(self, build: Builder, sperm: Nodes, fathers: Nodes, is_held: bool) -> Nodes:
        """(D, tastes, S, the fathers' families): the sperm that a mother gets, sum(pref sperm) / Z.

        Z = sum(pref x) may be 1e-280, and the derivative of its inverse would overflow. So both
        sums are first scaled by the inverse of Z as it stands, which cancels.
        """
        first, families = self._pooled[MALE].first, self._families[MALE]
        liking = self._liking(build, first)
        total = build.add(dot(liking, fathers[:, None]))
        scale = build.add(times(total), kind=HELD_INVERSE)
        offered = dot(liking[:, :, None], sperm.swapaxes(1, 2)[:, None])
        summed = build.collect(len(families.first), families.of[first], offered)
        received = build.product(summed, scale[..., None, None])
        if is_held:
            return received
        inverse = build.add(times(total, scale), kind=INVERSE)
        return build.product(received, inverse[..., None, None])

    def _family_parents(self) -> tuple[Ints, Ints]:
        """The mother and the father of each family."""
        mothers, fathers = np.meshgrid(*(x.first for x in self._families), indexing="ij")
        return mothers.ravel(), fathers.ravel()

    def _zygotes(self, build: Builder, eggs: Nodes, received: Nodes) -> Nodes:
        """(D, families Z): the zygotes of each family, from the eggs (D, A, E)."""
        first, (hers, his) = self._pooled[FEMALE].first, self._families
        zygotes = self.development.zygotes
        shape = *eggs.shape[1:], *received.shape[2:]
        matings = np.indices(shape).reshape(4, -1)
        is_laid = (eggs != ZERO).any(axis=0)[matings[0], matings[1]]
        matings = matings[:, is_laid]
        mating, zygote, chance = self.unions(matings[1], matings[2])
        mother, egg, sperm, father = matings[:, mating]
        ways = self.eggs.gametes.orderings[egg] * self.sperm.gametes.orderings[sperm] * chance
        terms = dot(
            eggs[:, mother, egg],
            received[:, self._tastes.of[first[mother]], sperm, father],
            len(self.types.groups) * ways / zygotes.orderings[zygote],
        )
        family = hers.of[first[mother]] * len(his.first) + father
        count = len(hers.first) * len(his.first) * len(zygotes)
        return build.collect(count, family * len(zygotes) + zygote, terms)

    def parts_of(self, sums: Nodes) -> tuple[Nodes, Nodes, Nodes]:
        """The eggs (D, A, E), the sperm (D, B, S) and the fathers (D, B) in a pool."""
        mothers, fathers, egg_kinds, _ = self._counts
        eggs, sperm, males = np.split(sums, [mothers * egg_kinds, -fathers], axis=1)
        return eggs.reshape(len(sums), mothers, -1), sperm.reshape(len(sums), fathers, -1), males

    def children(self, build: Builder, parents: Parents, pool: Nodes) -> Nodes:
        eggs, sperm, males = self.parts_of(pool if self.pool_size else self._sums(build, parents))
        received = self._received(build, sperm, males, parents.is_choice_held)
        zygotes = self._zygotes(build, eggs, received)
        return through(build, self.development.chain(build, *self._family_parents()), zygotes)

    def _choice(self, build: Builder) -> Choice:
        """Those who cannot be fathers are a last class, which nobody likes."""
        looks = self._classes(MALE, by_preference=True, by_development=False)
        taste, look = (
            np.zeros(len(self.types), np.int64),
            np.full(len(self.types), len(looks.first)),
        )
        taste[self.types.places_of(FEMALE)] = self._tastes.of
        look[self.types.places_of(MALE)] = looks.of
        liking = self._liking(build, looks.first)
        padded = np.pad(liking, ((0, 0), (0, 0), (0, 1)), constant_values=ZERO)
        return Choice(taste, look, np.ascontiguousarray(padded, np.int64))

    def steps(self, build: Builder, share: Nodes) -> list[Step]:
        """The walk carries the mother's family, the father's, the sperm and the egg, in turn."""
        types, females = self.types, self.types.places_of(FEMALE)
        hers, his = self._families
        her_family = table(len(types), len(hers.first), females, hers.of, weight=len(types.groups))
        mother = table(len(types), len(females), females, np.arange(len(females)))
        return [
            *self._mother(share),
            her_family,
            self._choice(build),
            self._labelling(MALE, his),
            *self.sperm.steps(build),
            Draw.SAME_PARENT,
            mother,
            *self.eggs.steps(build),
            self._union(),
            *self.development.steps(build, *self._family_parents()),
        ]
