"""The sections `dispersal`, `migration` and `population`, whose keys depend on the dynamics."""

from evo.config.errors import Problem, Tree, not_among
from evo.config.schema.fields import require

#: A spec leaves these out.
_DEFAULTS = {"stage": "offspring", "selection": "soft"}
_NEEDS_GENERATIONS = "needs generations; add `dynamics: discrete`"


def movement_of(given: Tree, discrete: bool) -> Tree:
    """Either section, without the words that have their defaults."""
    found = {x: y for x, y in given.items() if x not in _DEFAULTS or y != _DEFAULTS[x]}
    for name in sorted(found.keys() & _DEFAULTS):
        require(discrete, (name,), f"`{found[name]}` {_NEEDS_GENERATIONS}, or leave it out")
    return found


def reached_demes(names: list[str], demes: list[str]) -> list[int]:
    """The numbers of the demes that `migration.demes` names, among all."""
    if not demes:
        raise Problem(("demes",), "names demes, but the sweep has none; add `demes`, or remove it")
    if not names:
        raise Problem(("demes",), "is empty; name a deme, or leave it out for all of them")
    for name in names:
        if name not in demes:
            raise Problem(("demes",), not_among("deme", name, demes[:50]))
    return sorted({demes.index(name) for name in names})


def population_of(given: Tree, discrete: bool) -> Tree:
    if not discrete:
        for name in ("growth", "capacity"):
            require(name not in given, (name,), f"{_NEEDS_GENERATIONS}, or use `crowding`")
        return given
    in_time = "needs continuous time; in generations, give `growth` and `capacity`"
    require(given["crowding"] == 0, ("crowding",), in_time)
    if "capacity" in given and "growth" not in given:
        raise Problem(("capacity",), "has no effect without `growth`; add that, such as 2")
    return {"growth": 1.0} | {name: x for name, x in given.items() if name != "crowding"}
