"""The state space: who there is. Its demes, sexes and genotypes, and their labels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.model.arrays import Booleans, Floats, Ints
from evo.model.counts import Detail, counts_of
from evo.model.genome import Genome
from evo.model.inheritance import FEMALE, MALE, NO_SEX, heterogametic_sex, passed_on
from evo.model.multisets import multisets
from evo.model.names import NUMBERED, LabelError, Names
from evo.model.types import Group, Types, types_of

_COUNTS = {1: "one haplotype", 2: "two haplotypes", 4: "four haplotypes", 6: "six haplotypes"}


@dataclass(frozen=True)
class StateSpace:
    """A deme has G `types`: its genotypes, or with sexes those of the females and of the males.

    A state holds p = frequency / orderings for each type, deme after deme, and then ln P if that
    is followed.
    """

    names: Names
    ploidy: int
    deme_labels: tuple[str | int, ...]
    has_sexes: bool
    #: With counted loci: `phased` or `unphased`, as in `Detail`.
    counted: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return space_of, (self.keys,)  # without its tables

    @property
    def keys(self) -> dict[str, Any]:
        """What `space_of` makes this from."""
        keys: dict[str, Any] = {
            "alleles": list(self.genome.alleles),
            "names": [[locus, list(alleles)] for locus, alleles in self.names.given],
            "ploidy": self.ploidy,
            "demes": [{"name": label} for label in self.deme_labels],
        }
        if self.has_sexes:
            keys["sexes"] = True
        if self.genome.inheritance:
            keys["inheritance"] = list(self.genome.inheritance)
        if block := self.genome.block:
            keys["block"] = [block.start, block.stop]
        if self.counted:
            keys["counted"] = self.counted
        return keys

    @property
    def genome(self) -> Genome:
        return self.names.genome

    @property
    def demes(self) -> int:
        return len(self.deme_labels)

    @property
    def sexes(self) -> tuple[int, ...]:
        return (FEMALE, MALE) if self.has_sexes else (NO_SEX,)

    @cached_property
    def whole(self) -> "StateSpace":
        """One deme of the same loci, all autosomal, and without sexes."""
        return space_of(self.keys | {"demes": [], "sexes": False, "inheritance": []})

    @cached_property
    def types(self) -> Types:
        groups = []
        for sex in self.sexes:
            loci = [passed_on(self.genome.inheritance, parent, sex) for parent in (FEMALE, MALE)]
            groups.append(Group(sex, tuple(loci[place % 2] for place in range(self.ploidy))))
        return self._types_of(tuple(groups))

    def _types_of(self, groups: tuple[Group, ...]) -> Types:
        if not self.counted:
            return types_of(self.names, groups)
        detail = Detail.UNPHASED if self.is_unphased else Detail.PHASED
        return counts_of(self.names, groups, detail)

    @property
    def is_unphased(self) -> bool:
        return self.counted == "unphased"

    def gametes(self, parent: int) -> Types:
        """The eggs of a FEMALE parent, or the sperm of a MALE one. Not for haploids."""
        inheritance = self.genome.inheritance
        sexes = self.sexes if parent == heterogametic_sex(inheritance) else (NO_SEX,)
        half = self.ploidy // 2
        groups = (Group(sex, (passed_on(inheritance, parent, sex),) * half) for sex in sexes)
        return self._types_of(tuple(groups))

    @property
    def features(self) -> set[str]:
        """Its share of `LifeCycle.features`."""
        found = {{1: "haploid", 2: "diploid"}.get(self.ploidy, "polyploid")}
        if self.deme_labels != (1,):
            found.add("demes")
        if self.has_sexes:
            found.add("sexes")
        if self.genome.inheritance:
            found.add("inheritance")
        if self.genome.counted:
            found.add("counted loci")
        return found

    @cached_property
    def genotypes(self) -> int:
        """G. With sexes, a genotype counts once for each sex that can have it."""
        return len(self.types)

    @property
    def state_size(self) -> int:
        """Without ln P."""
        return self.demes * self.genotypes

    @property
    def members(self) -> Ints:
        """(G, ploidy): each type's haplotypes."""
        return self.types.members

    @property
    def orderings(self) -> Floats:
        """(G,): the number of orders in which a type's haplotypes can be written."""
        return self.types.orderings

    @cached_property
    def state_orderings(self) -> Floats:
        return np.tile(self.orderings, self.demes)

    @cached_property
    def rest_orderings(self) -> Floats:
        """(R,): those of what is left of a type without one haplotype, for each sex in turn."""
        rests = multisets(self.genome.haplotypes, self.ploidy - 1)
        return np.tile(rests.orderings, len(self.sexes))

    @cached_property
    def by_member(self) -> Ints:
        """(H, R): the type that a haplotype forms with each such rest, or -1 if there is none."""
        members = self.types.sets.joined(1)
        return np.hstack([self.types.number(members, sex) for sex in self.sexes])

    def by_deme(self, states: NDArray[Any]) -> NDArray[Any]:
        """(..., D, G), as a view."""
        return states[..., : self.state_size].reshape(
            *states.shape[:-1], self.demes, self.genotypes
        )

    def sums(self, states: Floats) -> Floats:
        """(..., D G): the sum of the frequencies in each genotype's deme."""
        return np.repeat((self.by_deme(states) * self.orderings).sum(axis=-1), self.genotypes, -1)

    @property
    def same_deme(self) -> Booleans:
        """(D G, D G): whether two entries of a state count towards one sum."""
        deme = np.arange(self.state_size) // self.genotypes
        return np.asarray(deme[:, None] == deme)

    def distance(self, p: Floats, other: Floats | float) -> Floats:
        """(n,): sum |x - x'| of the frequencies, in the deme where that is largest."""
        return np.asarray((self.by_deme(np.abs(p - other)) * self.orderings).sum(2).max(1))

    def uniform(self, size: int) -> Floats:
        """(size, D G): the state in which the sexes, and each one's ordered genotypes, are even."""
        p, count = np.empty(self.genotypes), self.types.multiplicity
        for sex in self.sexes:
            own = self.types.places_of(sex)
            p[own] = count[own] / self.orderings[own] / (len(self.sexes) * count[own].sum())
        return np.tile(p, (size, self.demes))

    def normalised(self, states: Floats) -> Floats:
        """(..., D G): each deme's frequencies over their sum. An empty deme stays empty."""
        sums = self.sums(states)
        return np.asarray(states / np.where(sums == 0, 1.0, sums))

    @cached_property
    def _listed(self) -> tuple[Ints, Ints]:
        """One type for each genotype that some sex can have, and each type's place among those."""
        numbers = self.types.sets.number(self.members)
        return np.unique(numbers, return_index=True, return_inverse=True)[1:]

    @cached_property
    def genotype_labels(self) -> list[str]:
        """Of the genotypes that some sex can have, each once."""
        names, rows = self.haplotype_labels, self.members[self._listed[0]].tolist()
        return ["/".join(names[member] for member in row) for row in rows]

    def by_sex(self, values: Floats) -> Floats:
        """(..., G) -> (..., sexes, labels): NaN where a sex cannot have the genotype."""
        if not self.has_sexes:
            return values[..., None, :]
        first, place = self._listed
        spread = np.full((*values.shape[:-1], len(self.sexes), len(first)), np.nan)
        spread[..., self.types.sex, place] = values
        return spread

    def sort_keys(self) -> list[tuple[Any, ...]]:
        """They order the labels of unlike spaces: by ploidy, by loci, and by their alleles."""
        members = self.members[self._listed[0]]
        alleles = self.genome.allele[members].reshape(len(members), -1)
        return [(self.ploidy, self.genome.loci, row) for row in alleles.tolist()]

    @property
    def _alike_loci(self) -> range:
        return self.genome.block or range(self.genome.loci)

    @property
    def mutations(self) -> Ints:
        """(G,): those of each type in the block, or without one at all loci."""
        return np.asarray(np.sum([*map(self.types.mutants, self._alike_loci)], axis=0))

    @property
    def counts(self) -> range:
        """The values that those can have."""
        return range(self.ploidy * sum(self.genome.sizes[n] for n in self._alike_loci) + 1)

    @cached_property
    def allele_labels(self) -> list[str]:
        """Those of all the loci, each once."""
        return list(dict.fromkeys(name for locus in self.names.alleles for name in locus))

    @property
    def haplotype_labels(self) -> list[str]:
        return self.names.haplotypes

    @staticmethod
    @lru_cache(2**16)
    def as_label(text: str) -> str | None:
        """This text in one spelling, if it is a haplotype or a genotype in A1, A2, ..."""
        text = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", text.upper()).replace("\N{EN DASH}", "-")
        return text if all(map(NUMBERED.fullmatch, re.split("[-/]", text))) else None

    @staticmethod
    def begins_with_allele(text: str) -> bool:
        return bool(NUMBERED.match(text))

    def _codes(self, label: str) -> list[int]:
        """The rising codes of the haplotypes in a genotype's label."""
        if label.count("/") != self.ploidy - 1:
            first, second = self.whole.haplotype_labels[:2] if self.names.given else ("A1", "A2")
            if self.genome.counted:
                second = self.haplotype_labels[-1]
            raise LabelError(
                f"{label!r} is not a genotype; write {_COUNTS[self.ploidy]}, as in "
                + "/".join([first] * (self.ploidy - 1) + [second])
            )
        return sorted(map(self.names.code, label.split("/")))

    def haplotype(self, label: str) -> int:
        """The number of a haplotype such as `A1-A3`."""
        number = int(self.genome.number(self.names.code(label)))
        if number < 0:
            raise LabelError(
                f"no egg or sperm is {label!r}; write . at each locus that it lacks, as in "
                + self.haplotype_labels[-1]
            )
        return number

    def types_with(self, label: str) -> list[int]:
        """The types that have a genotype such as `A1-A3/A2-A2`: one for each sex that can."""
        codes = self._codes(label)
        # Without NumPy, since a table may have a million labels.
        if not (self.genome.inheritance or self.genome.counted):
            number = self.types.sets.number_of(codes)
            return [number + n * self.types.counts[0] for n in range(len(self.sexes))]
        members = self.genome.number(codes)
        found = [int(self.types.number(members, sex)) for sex in self.sexes]
        if min(members) < 0 or max(found) < 0:
            examples = (self.types.label(self.types.places_of(sex)[0]) for sex in self.sexes)
            raise LabelError(
                f"nobody can be {label!r}; write . where a haplotype lacks a locus, as in "
                + " or ".join(dict.fromkeys(examples))
            )
        return [number for number in found if number >= 0]

    def full_haplotype(self, label: str) -> str:
        return self.names.label(self.names.code(label))

    def full_genotype(self, label: str) -> str:
        return "/".join(map(self.names.label, self._codes(label)))

    def phases(self, label: str) -> list[str]:
        """The genotypes that have this one's alleles at every locus, on any of its haplotypes."""
        loci = np.array(np.unravel_index(self._codes(label), self.genome.digits)).tolist()
        dealt = np.array(list(product(*({*permutations(copies)} for copies in loci))))
        codes = np.unique(np.sort(dealt.transpose(0, 2, 1) @ self.genome.stride), axis=0)
        possible = codes[(self.genome.number(codes) >= 0).all(axis=1)]
        return ["/".join(map(self.names.label, row)) for row in possible.tolist()]


@cache
def _shared(genome: Genome, names: Any, *fields: Any) -> StateSpace:
    return StateSpace(Names(genome, names), *fields)


def space_of(spec: Mapping[str, Any]) -> StateSpace:
    """Shared, so that its tables are built once."""
    block = range(*spec.get("block", (0, 0)))
    inheritance = tuple(spec.get("inheritance", ()))
    genome = Genome(tuple(spec["alleles"]), inheritance, block, "counted" in spec)
    names = tuple((locus, tuple(alleles)) for locus, alleles in spec.get("names", ()))
    demes = tuple(deme["name"] for deme in spec.get("demes", ())) or (1,)
    ploidy, has_sexes = spec.get("ploidy", 2), spec.get("sexes", False)
    return _shared(genome, names, ploidy, demes, has_sexes, spec.get("counted", ""))


def diploid(*alleles: int) -> StateSpace:
    return space_of({"alleles": alleles})
