"""Distributions of the types: a run's initial state, and the source of migrants."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from evo.model.arrays import Floats, Ints
from evo.model.demes import in_each_deme
from evo.model.inheritance import FEMALE, MALE, SEX_LABELS, passed_on
from evo.model.names import MISSING
from evo.model.points import column
from evo.model.space import StateSpace
from evo.model.spec import Distribution, Number


def weights_of(settings: Distribution) -> dict[str, Number]:
    """With `rest` worked out."""
    given = settings.get("weights", {})
    known = {label: x for label, x in sorted(given.items()) if not isinstance(x, str)}
    rest = _rest(sum(known.values(), np.float64(0)))
    return {label: known.get(label, rest) for label in given}


def _rest(total: Any) -> Any:
    """1 - total, or 0 if that is only rounding."""
    return np.where(abs(1 - total) < 1e-15, 0.0, 1 - total)


def _normalised(
    weights: dict[str, Number], places: Callable[[str], list[int]], shape: tuple[int, int]
) -> Floats:
    """Each label's share of the weights, divided evenly among its places."""
    shares, total = np.zeros(shape), np.zeros(shape[0])
    for label in sorted(weights):  # a fixed order, so that the rounding is the same too
        own = places(label)
        for place in own:
            shares[:, place] += weights[label] / len(own)
        total += weights[label]
    return shares / total[:, None]


def _inherited(space: StateSpace, sex: int, egg: Any, sperm: Any) -> Ints:
    """The types of this sex that two whole haplotypes give, without the loci not passed on."""
    genome, members = space.genome, []
    for parent, haplotype in ((FEMALE, egg), (MALE, sperm)):
        kept = passed_on(genome.inheritance, parent, sex)
        alleles = np.where(kept, space.whole.genome.allele[haplotype], genome.alleles)
        members.append(genome.number(alleles @ genome.stride))
    return space.types.number(np.stack(members, axis=-1), sex)


def is_whole(space: StateSpace, label: str) -> bool:
    """Whether a label, as a spec writes it, has every locus on every haplotype."""
    if not space.genome.inheritance:
        return True
    return all(MISSING not in space.names.parts(part) for part in label.split("/"))


def _places(space: StateSpace, label: str, sex: int) -> list[int]:
    """The types of this sex that a genotype stands for. Either haplotype may be the mother's."""
    if space.genome.inheritance and is_whole(space, label):
        haplotypes = [space.whole.haplotype(part) for part in label.split("/")]
        return list(_inherited(space, sex, haplotypes, haplotypes[::-1]).tolist())
    own = space.types_with(label)
    return [place for place in own if space.types.sex[place] == sex] if space.has_sexes else own


def random_union(space: StateSpace, haplotypes: Floats, sex: int) -> Floats:
    """(..., G): p of one sex, whose whole haplotypes are drawn at these frequencies (..., H)."""
    own, p = space.types.places_of(sex), np.zeros((*haplotypes.shape[:-1], space.genotypes))
    if not space.genome.inheritance:
        p[..., own] = haplotypes[..., space.members[own]].prod(axis=-1)
        return p
    egg, sperm = np.indices(2 * haplotypes.shape[-1:]).reshape(2, -1)
    frequency = haplotypes[..., egg] * haplotypes[..., sperm]
    np.add.at(p.T, _inherited(space, sex, egg, sperm), frequency.T)
    return p / space.orderings


def _allele_frequencies(space: StateSpace, weights: dict[str, Number], size: int) -> list[Floats]:
    """(size, alleles) for each locus. Its first allele has the rest."""
    alleles = [np.zeros((size, count)) for count in space.genome.allele_counts]
    for name, frequency in weights.items():
        loci, allele = space.names.loci_and_allele(name)
        for locus in loci:
            alleles[locus][:, allele] = frequency
    for own in alleles:
        own[:, 0] = _rest(own.sum(axis=1))
    return alleles


def _without_linkage(space: StateSpace, weights: dict[str, Number], size: int) -> Floats:
    """(size, H): each whole haplotype has the product of its alleles' frequencies."""
    each = zip(_allele_frequencies(space, weights, size), space.whole.genome.allele.T, strict=True)
    # In rising order, so that haplotypes with the same factors have the same bits, and are twins.
    factors = np.sort([own[:, allele] for own, allele in each], axis=0)
    return np.asarray(reduce(np.multiply, factors))


def _logarithms_of_one_sex(space: StateSpace, settings: Distribution, size: int) -> Floats:
    """(size, G): ln p of a space with counted loci, as if each sex were everyone."""
    kind, weights, types = settings["kind"], weights_of(settings), space.types
    if kind == "uniform":
        return np.asarray(np.log(space.by_deme(space.uniform(size))[:, 0] * len(space.sexes)))
    if kind == "genotypes":
        shares = _normalised(weights, space.types_with, (size, space.genotypes))
        return np.asarray(np.log(shares * len(space.sexes)))
    if kind == "hardy_weinberg":  # each class that these haplotypes form has a single genotype
        choices = product(sorted(weights.items()), repeat=space.ploidy)
        pairs = (zip(*choice, strict=True) for choice in choices)
        genotypes = {"/".join(labels): math.prod(shares) for labels, shares in pairs}
        return _logarithms_of_one_sex(space, {"kind": "genotypes", "weights": genotypes}, size)
    logarithms = np.zeros((size, space.genotypes))
    for locus, frequencies in enumerate(_allele_frequencies(space, weights, size)):
        for allele, frequency in enumerate(frequencies.T):
            copies = types.copies_of(locus, allele)
            logarithms += np.where(copies > 0, copies * np.log(frequency)[:, None], 0.0)
    return np.asarray(logarithms + np.log(types.multiplicity))


@np.errstate(all="ignore")
def log_distribution(space: StateSpace, settings: Distribution, size: int) -> Floats:
    """(size, G): ln of the `distribution` of a space with counted loci, which cannot underflow."""
    logarithms = np.full((size, space.genotypes), -np.inf)
    for sex, share, own in starts_by_sex(space, settings):
        places = space.types.places_of(sex)
        alone = _logarithms_of_one_sex(space, own, size)[:, places]
        logarithms[:, places] = np.log(column(share, size))[:, None] + alone
    return logarithms


def _of_one_sex(space: StateSpace, settings: Distribution, sex: int, size: int) -> Floats:
    """(size, G): the state of a deme in which everyone has this sex."""
    kind, weights, whole = settings["kind"], weights_of(settings), space.whole
    if kind == "uniform":
        p = space.by_deme(space.uniform(size))[:, 0]
        return np.where(space.types.sex == sex, len(space.sexes) * p, 0.0)
    if kind == "genotypes":
        shape = size, space.genotypes
        return _normalised(weights, lambda x: _places(space, x, sex), shape) / space.orderings
    if kind == "allele_frequency":
        return random_union(space, _without_linkage(space, weights, size), sex)
    shape = size, whole.genome.haplotypes
    return random_union(space, _normalised(weights, lambda x: [whole.haplotype(x)], shape), sex)


def starts_by_sex(space: StateSpace, settings: Any) -> list[tuple[int, Any, Distribution]]:
    """Each sex that there is at the start, with its share and its own distribution."""
    if settings["kind"] != "by_sex":
        return [(sex, 1 / len(space.sexes), settings) for sex in space.sexes]
    shares = {FEMALE: 1 - settings["males"], MALE: settings["males"]}
    given = (sex for sex in space.sexes if SEX_LABELS[sex] in settings)
    return [(sex, shares[sex], settings[SEX_LABELS[sex]]) for sex in given]


def distribution(space: StateSpace, settings: Distribution, size: int) -> Floats:
    """(size, G): the state p = frequency / orderings. Weights are normalised."""
    if space.genome.counted:
        return np.exp(log_distribution(space, settings, size))
    p = np.zeros((size, space.genotypes))
    for sex, share, own in starts_by_sex(space, settings):
        p += column(share, size)[:, None] * _of_one_sex(space, own, sex, size)
    return p


def initial_state(space: StateSpace, spec: Mapping[str, Any], size: int) -> Floats:
    """(size, D G): p at time 0."""
    return in_each_deme(space, spec, "initial", lambda own: distribution(space, own, size))


def initial_logarithms(space: StateSpace, spec: Mapping[str, Any], size: int) -> Floats:
    """(size, D G): ln p at time 0, in a space with counted loci."""
    return in_each_deme(space, spec, "initial", lambda own: log_distribution(space, own, size))
