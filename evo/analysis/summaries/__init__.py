"""What is measured on a solution. Each summary is a function that declares its variables."""

from evo.analysis.summaries import (
    alleles,
    course,
    ending,
    equilibria,
    fixation,
    population,
    threshold,
    waiting,
)
from evo.analysis.variables import KEEP, Variable
from evo.model.spec import Spec

#: In the order of the columns of summary.csv, so a new one goes last.
SUMMARIES = (
    ending.status,
    waiting.crossings,
    waiting.theory,
    course.peak,
    ending.stability,
    course.death_rate_shift,
    course.series,
    waiting.target,
    waiting.without_drift,
    ending.faults,
    course.genotypes,
    ending.fate,
    alleles.alleles,
    course.peak_at_event,
    course.demes,
    fixation.fixation,
    threshold.threshold,
    equilibria.equilibria,
    population.population,
)
VARIABLES = {name: v for summary in SUMMARIES for name, v in summary.variables.items()}


def variables_of(spec: Spec, keep: str) -> dict[str, Variable]:
    """What is kept of these points. With one deme, none has that dimension."""
    several = len(spec.get("demes", ())) > 1
    of_stability = "threshold" in spec and spec["threshold"]["of"] == "stability"
    sections = {**spec, **spec["analysis"], "demes": several, "bifurcation": of_stability}
    sections["horizon"] = "horizon" in spec
    sections["events"] = spec["schedule"] or (spec["migration"] and spec["migration"]["pulses"])
    return {
        name: variable._replace(dims=tuple(x for x in variable.dims if several or x != "deme"))
        for name, variable in (VARIABLES | course.measure_variables(spec)).items()
        if KEEP.index(variable.keep) <= KEEP.index(keep)
        and (variable.only_with is None or sections.get(variable.only_with))
    }
