"""The section `analysis`, as a spec holds it: the target, and the user's own measures."""

import re
from typing import Any

import numpy as np

from evo.analysis.series.measures import numbers_of_measures
from evo.analysis.summaries import VARIABLES
from evo.config.errors import Problem, Tree, under
from evo.config.points.formulas import Scope, check_formula, check_name
from evo.config.points.labels import genotype, haplotype
from evo.config.schema.fields import one_line, require
from evo.life.rates import OWN, Rate
from evo.model.formula import OVER_GENOTYPES, parse
from evo.model.names import LabelError
from evo.model.parameters import POSITION, in_every_deme
from evo.model.space import StateSpace, space_of
from evo.model.spec import Spec, every_setting, last_settings
from evo.model.target import form_of

#: Variables and a dimension that a study's own measure may take the place of.
_YIELDING = {"mean_fitness", "final_mean_fitness", "male_share", "sex_allele_frequency", "sex"}
_OTHER_DIMENSIONS = ("case", "sample", "replicate", "audit", "saltelli", "origin")
_ONLY_IN_FORMULAS = re.compile(r"[()<>=*+]|\w\s+\S|\S\s+\w|\b(x\d+|n|z|het|female|male|position)\b")


def _labels(labels: list[str], space: StateSpace) -> list[str]:
    if len({"/" in label for label in labels}) > 1:
        raise Problem((), "mixes genotypes and haplotypes; list only one kind")
    return sorted({(genotype if "/" in x else haplotype)(space, x) for x in labels})


def _is_formula(text: str, space: StateSpace) -> bool:
    """A label wins. So does what looks like one, so that its message is about labels."""
    try:
        (space.full_genotype if "/" in text else space.full_haplotype)(text)
    except LabelError:
        return bool(_ONLY_IN_FORMULAS.search(text))
    return False


def _target(given: Any, space: StateSpace) -> list[str] | dict[str, str]:
    if isinstance(given, dict):
        try:
            loci, allele = space.names.loci_and_allele(given["allele"])
        except LabelError as error:
            raise Problem(("allele",), str(error)) from None
        return {"allele": space.names.full_allele(loci.start, allele)}
    if not given:
        raise Problem((), "is empty; list genotypes, or leave it out for the fittest")
    if len(given) == 1 and _is_formula(given[0], space):
        return {"formula": one_line(given[0])}
    if space.genome.inheritance and "/" not in given[0]:
        name = space.names.alleles[0][1]
        raise Problem(
            (),
            "cannot list haplotypes beside `inheritance`, since they differ in their loci; write "
            f"a formula such as `copies({name}) > 0`, or {{allele: {name}}} for an allele's share",
        )
    return _labels(given, space)


def analysis_of(given: Tree, space: StateSpace) -> Tree:
    asked = {x: y for x, y in given.items() if x not in ("equilibria", "measures") or y}
    if "measures" in asked:
        asked["measures"] = {x: one_line(text) for x, text in sorted(asked["measures"].items())}
    with under("target"):
        return asked | {"target": _target(given["target"], space) if "target" in given else None}


def _check_target(spec: Any) -> None:
    """Its weights are those under the last scheduled settings, without forcing."""
    last: Any = {**last_settings(spec), "forcing": {}}
    space, text = space_of(spec), spec["analysis"]["target"]["formula"]
    with under("target"):
        check_formula(text, Scope([*in_every_deme(last), POSITION]), space)
    key = ("analysis", "target", "formula")
    weights = Rate.of(last, key, {OWN: space.types}, most=1, term=parse(text))
    for condition in weights.range_conditions(last):
        require(condition.holds, ("target",), condition.message)
    nobody = "is 0 for everyone, so it could never rise; mend it"
    require(np.asarray(weights.highest(last)) > 0, ("target",), nobody)


def _check_measures(spec: Spec, axes: list[str]) -> None:
    """They may use the parameters that there are under every scheduled setting."""
    settings = every_setting(spec)
    outside = sorted(set.intersection(*({*numbers_of_measures(each)} for each in settings)))
    local = sorted(set.intersection(*({*in_every_deme(each)} for each in settings)))
    inside = Scope([*dict.fromkeys([*outside, *local]), "w", POSITION])
    scope = Scope(outside, None, over=OVER_GENOTYPES, inside=inside)
    own = {*VARIABLES, *(dim for variable in VARIABLES.values() for dim in variable.dims)}
    taken = (own - _YIELDING) | {*axes, *_OTHER_DIMENSIONS}
    if "sexes" in spec:
        taken |= {"sex", "sex_allele_frequency"}
    for name, text in spec["analysis"]["measures"].items():
        check_name(name)
        if not taken.isdisjoint({name, f"final_{name}"}) or name.startswith("final_"):
            raise Problem(
                (name,), "is the name of one of evo's own variables or axes; choose another"
            )
        with under(name):
            check_formula(text, scope, space_of(spec))


def check_analysis(spec: Spec, axes: list[str]) -> None:
    """`axes` are the names of the sweep's dimensions and coordinates."""
    with under("analysis"):
        if form_of(spec) == "formula":
            _check_target(spec)
        if "measures" in spec["analysis"]:
            with under("measures"):
                _check_measures(spec, axes)
