"""Which processes a sweep's model has, as far as its description shows."""

from typing import Any

from evo.report.data.asked import Asked

_OF_RECOMBINATION = ("rate", "fractions", "segments", "centimorgans")


def _leaves(node: Any, name: str | None = None) -> list[Any]:
    """The plain values in lists and mappings; with a `name`, only those under such a key."""
    if isinstance(node, list):
        return [leaf for item in node for leaf in _leaves(item, name)]
    if isinstance(node, dict):
        return [
            x for key, item in node.items() for x in _leaves(item, None if key == name else name)
        ]
    return [] if name or node is None else [node]


def _is_nonzero(asked: Asked, path: str, name: str | None = None) -> bool:
    """Whether a key has a value other than 0; with a `name`, under such a key inside it."""
    found = [leaf for value in asked.values(path) for leaf in _leaves(value, name)]
    for key in asked.varied:
        if name and key.startswith(f"{path}.") and name in key.split("."):
            found += asked.values(key)
    return any(found)


def _is_formula(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return isinstance(value, str)
    return False


def _has_formula(asked: Asked, path: str) -> bool:
    """One number for everyone makes no difference between individuals."""
    return any(map(_is_formula, asked.values(path)))


def _has_selection(asked: Asked, viability: str) -> bool:
    entries = [asked.values(f"{viability}.{key}") for key in ("values", "default")]
    return (
        any(
            _is_nonzero(asked, f"{viability}.{key}") for key in ("a", "b", "s", "strength", "field")
        )
        or _has_formula(asked, f"{viability}.expression")
        or len(set(_leaves(entries))) > 1
        or any(map(_is_formula, _leaves(entries)))
        or f"{viability}.file" in asked.varied
    )


def _has_recombination(asked: Asked) -> bool:
    loci = asked.setting("loci")
    one_locus = isinstance(loci, dict) and [type(each) for each in loci.values()] == [list]
    if loci == 1 or one_locus or not asked.uses("reproduction.rate"):
        return False
    rates = (_is_nonzero(asked, f"recombination.{key}") for key in _OF_RECOMBINATION)
    return "free" in asked.values("recombination") or any(rates)


def _moves(asked: Asked, section: str) -> bool:
    """Whether a section's rate is above 0, and some entry of its matrix, if it has one."""
    entries = _leaves(asked.values(f"{section}.rates"))
    return _is_nonzero(asked, f"{section}.rate") and (any(entries) or not entries)


def processes_of(asked: Asked) -> list[str]:
    demes = asked.description.get("demes")
    places = ["", *(f"demes.{name}." for name in (demes if isinstance(demes, dict) else ()))]
    has_pulses = _is_nonzero(asked, "migration.pulses", "fraction")
    present = {
        "selection": any(_has_selection(asked, f"{place}viability") for place in places),
        "mutation": _moves(asked, "mutation"),
        "recombination": _has_recombination(asked),
        "selfing": _is_nonzero(asked, "reproduction.selfing"),
        "clonal reproduction": _is_nonzero(asked, "reproduction.clonal"),
        "gene conversion": _is_nonzero(asked, "conversion", "to"),
        "unequal transmission of gametes": _has_formula(asked, "reproduction.gametes"),
        "mate choice": _has_formula(asked, "reproduction.preference"),
        "differences in fertility": _has_formula(asked, "reproduction.offspring"),
        "dispersal between the demes": _moves(asked, "dispersal"),
        "immigration": _is_nonzero(asked, "migration.rate") or has_pulses,
        "drift": asked.uses("drift"),
        "scheduled changes": asked.uses("schedule"),
        "periodic changes": _is_nonzero(asked, "forcing", "amplitude"),
    }
    return [name for name, is_present in present.items() if is_present]
