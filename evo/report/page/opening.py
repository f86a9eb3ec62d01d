"""What a sweep modelled, in a few sentences. They name only what its description shows."""

from collections.abc import Iterator
from typing import Any

from evo.report.data.asked import Asked
from evo.report.data.axes import Axis
from evo.report.data.ensemble import ensemble_of
from evo.report.data.results import SweepResults
from evo.report.data.words import capitalised, count, listed, number, shortened, with_unit
from evo.report.page.processes import processes_of

_PLOIDIES = {1: "haploids", 2: "diploids", 4: "tetraploids", 6: "hexaploids"}
_MOST_NAMED, _MOST_KEYS, _MOST_FIXED = 3, 5, 10
#: The sections whose numbers a reader needs beside the answer.
_OF_THE_MODEL = (
    *("parameters", "viability", "mutation", "recombination", "reproduction"),
    *("dispersal", "migration", "population", "initial"),
)


def _population(asked: Asked) -> str:
    ploidy = None if asked.sweeps("ploidy") else asked.setting("ploidy") or 2
    who = _PLOIDIES.get(ploidy or 0, "")
    demes, size = asked.setting("demes"), asked.setting("drift.size")
    if size and not asked.uses("demes") and not asked.uses("schedule"):
        who = f"{int(size):,} {who or 'individuals'}"
    is_finite = asked.uses("drift") or asked.uses("population")
    text = ("a population" if is_finite else "an infinite population") + f" of {who}" * bool(who)
    if asked.setting("sexes"):
        text += " with two sexes"
    if isinstance(demes, dict) and 1 < len(demes) <= _MOST_NAMED:
        text += f" in the demes {shortened(listed(demes), 80)}"
    elif isinstance(demes, int) and demes > 1:
        text += f" in {demes:,} demes"
    elif asked.uses("demes") and demes != 1:
        text += " in demes"
    return text


def _alleles(alleles: list[str]) -> str:
    if len(alleles) > 2 * _MOST_NAMED:
        return count(len(alleles), "allele")
    return listed(map(str, alleles))


def _linkage(asked: Asked, locus: str) -> str:
    kind = (asked.setting("inheritance") or {}).get(locus, "autosomal")
    others = {"autosomal": "", "maternal": " in the cytoplasm"}
    return others.get(kind, f" on the {kind} chromosome")


def _genome(asked: Asked) -> str:
    """The loci, as far as all points have the same."""
    loci, alleles = asked.setting("loci"), asked.setting("alleles")
    if isinstance(loci, dict) and all(isinstance(each, list) for each in loci.values()):
        if len(loci) > _MOST_NAMED:
            return f"{len(loci):,} loci"
        if len(loci) == 1:
            ((name, own),) = loci.items()
            article = "the alleles " if len(own) <= 2 * _MOST_NAMED else ""
            return article + shortened(_alleles(own), 80) + _linkage(asked, name)
        named = "; ".join(
            f"{name}: {_alleles(own)}{_linkage(asked, name)}" for name, own in loci.items()
        )
        return f"{len(loci)} loci ({shortened(named, 160)})"
    if not isinstance(loci, int):
        return "the genotypes"
    text = "one locus" if loci == 1 else f"{loci:,} loci"
    return text + (f" with {alleles} alleles" if isinstance(alleles, int) and alleles > 2 else "")


def _time(asked: Asked) -> str:
    """A clause on the kind of time, and on how long the runs last."""
    dynamics = asked.setting("dynamics")
    how = {"continuous": " in continuous time", "discrete": " in generations"}.get(dynamics, "")
    how *= not asked.in_generations
    if horizon := asked.setting("time.horizon"):
        return f"{how} until it settles or reaches {asked.moment(horizon)}"
    if asked.end_time is None:
        return f"{how} up to the last output time"
    stop = "up to " * asked.uses("drift.stop")
    return f"{how} for {stop}{with_unit(number(asked.end_time, 6), asked.time_unit)}"


def _values(asked: Asked, axis: Axis) -> str:
    if ends := asked.description.get("sample", {}).get("ranges", {}).get(axis.key):
        return f"{number(ends['from'], 6)} to {number(ends['to'], 6)}"
    first = axis.distinct
    if axis.numeric and len(first) > 2:
        low, high = (axis.text(first[n]) for n in (0, -1))
        return f"{low} to {high}"
    if len(first) > _MOST_NAMED:
        return count(len(first), "kind")
    return shortened(listed(map(axis.text, first), "or"), 90)


def _design(results: SweepResults) -> list[str]:
    """The sentence on what differs between the runs, if anything does."""
    asked, ensemble = results.asked, ensemble_of(results)
    axes = [axis for axis in (ensemble.axes if ensemble else results.axes) if axis.size > 1]
    keys = [key for axis in axes for key in axis.varying_columns or [axis]]
    named = [f"the {key.label} ({_values(asked, key)})" for key in keys[:_MOST_KEYS]]
    named += [count(len(keys) - _MOST_KEYS, "other key")] * (len(keys) > _MOST_KEYS)
    points = len(ensemble.rows) if ensemble else results.size
    clauses = [f"the {count(points)} differ in {listed(named)}"] if named else []
    if ensemble and ensemble.rows.shape[1] > 1:
        runs = count(ensemble.rows.shape[1], ensemble.noun)
        clauses.append(f"{'each has' if named else 'there are'} {runs}")
    if search := asked.description.get("threshold"):
        ends = " to ".join(number(search[end], 6) for end in ("from", "to"))
        clauses.append(f"a search moves the {asked.name(search['key'])} from {ends}")
    return [capitalised(", and ".join(clauses)) + "."] if clauses else []


def opening(results: SweepResults) -> str:
    asked = results.asked
    processes = processes_of(asked)
    under = f", under {listed(processes)}," if processes else ""
    model = f"The model follows {_genome(asked)} in {_population(asked)}{under}{_time(asked)}."
    return " ".join([model, *_design(results)])


def _numbers(node: Any, path: str) -> Iterator[tuple[str, float]]:
    """Those in a section, but for lists and long tables."""
    if isinstance(node, dict) and sum(map(_is_number, node.values())) <= _MOST_KEYS:
        for name, value in node.items():
            yield from _numbers(value, f"{path}.{name}")
    elif _is_number(node) and not path.endswith(".count"):  # which stands for a long table
        yield path, node


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def fixed_numbers(asked: Asked) -> str:
    """A sentence on the model's main numbers that all points share, but those that are off."""
    found = dict(pair for x in _OF_THE_MODEL for pair in _numbers(asked.description.get(x), x))
    found = {path: value for path, value in found.items() if value or path == "viability.h"}
    for unneeded in (asked.setting("threshold.key"), "viability.seed", "viability.c"):
        found.pop(unneeded, None)
    if asked.in_generations:
        found.pop("reproduction.rate", None)
    if asked.setting("ploidy") == 1:
        found.pop("viability.h", None)
    if not found:
        return ""
    named = [f"{asked.name(path)} = {number(value, 6)}" for path, value in found.items()]
    more = ["more under “What was asked”"] * (len(named) > _MOST_FIXED)
    return f"The shared settings include {listed([*named[:_MOST_FIXED], *more])}."
