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
    course.by_locus,
    ending.fate,
    alleles.alleles,
    course.peak_at_event,
    course.demes,
    fixation.fixation,
    threshold.threshold,
    equilibria.equilibria,
    population.population,
    course.by_sex,
    course.counts,
)
VARIABLES = {name: v for summary in SUMMARIES for name, v in summary.variables.items()}
# It is measured with the series, but its column follows those that programs already count on.
VARIABLES["final_mean_fitness"] = VARIABLES.pop("final_mean_fitness")


def variables_of(spec: Spec, keep: str) -> dict[str, Variable]:
    """What is kept of these points. One deme is no dimension, and nor is one sex.

    A measure of the user's takes the place of any variable with its name.
    """
    several = len(spec.get("demes", ())) > 1
    lacking = {dim for dim, has in {"deme": several, "sex": "sexes" in spec}.items() if not has}
    of_stability = "threshold" in spec and spec["threshold"]["of"] == "stability"
    sections = {**spec, **spec["analysis"], "demes": several, "bifurcation": of_stability}
    sections["horizon"] = "horizon" in spec
    sections["listed"] = "counted" not in spec
    sections["events"] = spec["schedule"] or (spec["migration"] and spec["migration"]["pulses"])
    return {
        name: variable._replace(dims=tuple(x for x in variable.dims if x not in lacking))
        for name, variable in (VARIABLES | course.measure_variables(spec)).items()
        if KEEP.index(variable.keep) <= KEEP.index(keep)
        and (variable.only_with is None or sections.get(variable.only_with))
    }
