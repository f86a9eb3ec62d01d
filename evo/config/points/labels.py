"""Labels as a spec writes them. One that names nothing is a Problem at its own key."""

from collections.abc import Iterator
from contextlib import contextmanager

from evo.config.errors import Problem
from evo.model.names import LabelError
from evo.model.space import StateSpace


@contextmanager
def at_label(label: str) -> Iterator[None]:
    try:
        yield
    except LabelError as error:
        raise Problem((label,), str(error)) from None


def haplotype(space: StateSpace, label: str) -> str:
    if "/" in label:
        raise Problem(
            (label,), f"must be a haplotype such as {space.haplotype_labels[0]}, not a genotype"
        )
    with at_label(label):
        return space.haplotype_labels[space.haplotype(label)]


def genotype(space: StateSpace, label: str) -> str:
    """One that some sex can have."""
    try:  # not `at_label`, which would double the time that a table of a million labels takes
        if space.genome.inheritance:
            space.types_with(label)
        return space.full_genotype(label)
    except LabelError as error:
        raise Problem((label,), str(error)) from None


def is_only_a_haplotype(space: StateSpace, label: str) -> bool:
    """Whether this is a haplotype's label, where a genotype has several."""
    if space.ploidy == 1 or "/" in label:
        return False
    try:
        space.full_haplotype(label)
    except LabelError:
        return bool(StateSpace.as_label(label))
    return True
