"""The course of a run: its series, its genotypes, and its peak of entropy production."""

import numpy as np

from evo.analysis.questions.fate import in_force
from evo.analysis.series import observables
from evo.analysis.series.fst import fst
from evo.analysis.series.measures import faint_means, measured
from evo.analysis.solution import Solution
from evo.analysis.steady.stability import is_dying_out, without_noise
from evo.analysis.summaries.alleles import of_each_locus
from evo.analysis.variables import NUMBER, RATE, TIME, Caveat, Variable, declares
from evo.engine.records import HIT
from evo.engine.timeline import at_time_zero
from evo.model.alleles import count_frequencies
from evo.model.arrays import Floats, Values
from evo.model.demes import is_empty
from evo.model.forcing import at_time
from evo.model.points import column
from evo.model.space import StateSpace
from evo.model.spec import Spec
from evo.model.traits import TIE
from evo.model.viability import viabilities

#: The series whose last value is also a summary, as `final_` + its name.
_TRACED = {
    "mean_s": ("mean allele value", NUMBER),
    "var_s": ("variance of the allele value", NUMBER),
    "entropy": ("Shannon entropy of ordered genotypes", NUMBER),
    "entropy_production": ("entropy production", RATE),
    "mean_viability": ("mean viability", NUMBER),
    "target_frequency": ("frequency of the target", NUMBER),
}


@declares(
    **{f"final_{name}": Variable(f"final {text}", unit) for name, (text, unit) in _TRACED.items()},
    **{name: Variable(text, unit, "series", ("time",)) for name, (text, unit) in _TRACED.items()},
    one_way_flux=Variable("flux of the changes that go one way only", RATE, "series", ("time",)),
    glansdorff_prigogine=Variable("Glansdorff-Prigogine function", RATE, "series", ("time",)),
    heterozygosity=Variable("heterozygosity", NUMBER, "series", ("time",)),
    population=Variable("population size", NUMBER, "series", ("time",), only_with="population"),
    final_mean_fitness=Variable("final mean fitness", NUMBER),
    mean_fitness=Variable("mean fitness", NUMBER, "series", ("time",)),
    male_share=Variable("share of males", NUMBER, "series", ("time",), only_with="sexes"),
)
def series(solution: Solution) -> Values:
    trajectory, at_outputs = solution.trajectory, solution.at_outputs
    settled = column(solution.spec["analysis"]["settled"], solution.size)
    stiff = solution.stiff_at_end
    with_rates = solution.has_rates and solution.keep != "summary"
    found = final = observables.series(
        trajectory, at_outputs, solution.has_currents, with_rates, solution.rtol, stiff
    )
    found |= faint_means(trajectory, at_outputs, found)
    for points, equation in in_force(
        trajectory, np.full(solution.size, with_rates), solution.place_at_end
    ):
        p = trajectory.states[points, -1, : solution.space.state_size]
        calm = without_noise(equation, p, settled[points], (solution.rtol * stiff)[points])
        died = ((trajectory.floored[points] >= HIT) & (p == 0)).any(axis=1)
        found["glansdorff_prigogine"][
            points[died | is_dying_out(equation, calm, settled[points])]
        ] = np.nan
    if "horizon" in solution.spec:
        final = observables.series(
            trajectory, solution.at_last, solution.has_currents, False, solution.rtol, stiff
        )
        final |= faint_means(trajectory, solution.at_last, final)
    return found | {f"final_{name}": final[name][:, -1] for name in (*_TRACED, "mean_fitness")}


@declares(
    peak_time=Variable("time of the entropy-production peak", TIME),
    peak_height=Variable("height of the entropy-production peak", RATE),
)
def peak(solution: Solution) -> Values:
    time, height = solution.peaks.choose(solution.trajectory.crossings[1])
    skipped = Caveat.ENTROPY_PRODUCTION_SKIPPED * (solution.wants_currents != solution.has_currents)
    caveats = Caveat.ONE_WAY_CHANNELS * solution.peaks.one_way | skipped
    return {"peak_time": time, "peak_height": height, "caveats": caveats}


@declares(
    event_maximum_time=Variable(
        "time of a maximum of entropy production at an event", TIME, only_with="events"
    )
)
def peak_at_event(solution: Solution) -> Values:
    return {"event_maximum_time": solution.peaks.event_of_maximum}


@declares(death_rate_shift=Variable("rise of all death rates for entropy production", RATE))
def death_rate_shift(solution: Solution) -> Values:
    """The largest that the run needs at any time: -min g, if that is positive."""
    trajectory = solution.trajectory
    lowest = trajectory.run.lowest_death
    if solution.spec["dynamics"] == "continuous":
        for stretch in trajectory.stretches:
            lasts = (stretch.start <= trajectory.time) & (stretch.start < stretch.stop)
            if lasts.any() and not stretch.equation.life.follows_frequencies:
                own = stretch.equation.lowest_death_rate()
                lowest = np.where(lasts, np.minimum(lowest, own), lowest)
    shift = np.where(lowest < -TIE, -lowest, 0.0)
    return {"death_rate_shift": shift, "caveats": Caveat.DEATH_RATES_SHIFTED * (shift > 0)}


def _in_living_demes(space: StateSpace, states: Floats) -> Floats:
    """(n, T, D, G): NaN in a deme that is empty."""
    if space.demes == 1:
        return space.by_deme(states)
    return np.where(is_empty(space, states)[..., None], np.nan, space.by_deme(states))


@declares(
    final_fst=Variable("final Fst between the demes", NUMBER, only_with="demes"),
    fst=Variable("Fst between the demes", NUMBER, "series", ("time",), only_with="demes"),
    deme_target_frequency=Variable(
        "frequency of the target in each deme",
        NUMBER,
        "series",
        ("time", "deme"),
        only_with="demes",
    ),
)
def demes(solution: Solution) -> Values:
    space, trajectory = solution.space, solution.trajectory
    p = _in_living_demes(space, trajectory.states)
    weights, base = trajectory.chosen
    target = (p * (weights * space.orderings)[:, None]).sum(axis=-1)
    if base is not None:
        target /= (p * (base * space.orderings)).sum(axis=-1)
    final = fst(space, solution.at_last.states, trajectory.shares)
    along = fst(space, trajectory.states, trajectory.shares)
    if trajectory.loci_drift_apart:
        final[:] = along[:] = np.nan
    return {
        "final_fst": final[:, 0],
        "fst": along,
        "deme_target_frequency": target,
    }


def _by_genotype(long_name: str, *dims: str) -> Variable:
    """Where loci are counted, the genotypes are too many to list."""
    return Variable(
        long_name, NUMBER, "genotypes", dims, only_with="listed" if "genotype" in dims else None
    )


@declares(
    frequency=_by_genotype("genotype frequency", "time", "deme", "sex", "genotype"),
    is_target=_by_genotype(
        "1 for a target genotype, else 0; or its weight in the target", "sex", "genotype"
    ),
    genotype_viability=_by_genotype("viability at time 0", "deme", "sex", "genotype"),
)
def genotypes(solution: Solution) -> Values:
    space, trajectory = solution.space, solution.trajectory
    size, start = solution.size, trajectory.start

    def at_the_start(settings: Spec) -> Floats:
        return viabilities(space, at_time(settings, 0.0), size, start)

    p = _in_living_demes(space, trajectory.states)
    viability = space.by_deme(at_time_zero(trajectory.stretches, at_the_start))
    return {
        "frequency": space.by_sex(p * space.orderings),
        "is_target": space.by_sex(trajectory.chosen.pooled(trajectory.shares)),
        "genotype_viability": space.by_sex(viability),
    }


@declares(
    allele_frequency=_by_genotype("allele frequency", "time", "deme", "locus", "allele"),
    linkage_disequilibrium=_by_genotype(
        "linkage disequilibrium of A1 at adjacent loci", "time", "deme", "locus_pair"
    ),
)
def by_locus(solution: Solution) -> Values:
    alleles, linkage = of_each_locus(
        solution, _in_living_demes(solution.space, solution.trajectory.states)
    )
    return {"allele_frequency": alleles, "linkage_disequilibrium": linkage}


@declares(
    count_frequency=_by_genotype(
        "frequency of each number of mutations", "time", "deme", "sex", "count"
    )._replace(only_with="counted")
)
def counts(solution: Solution) -> Values:
    p = _in_living_demes(solution.space, solution.trajectory.states)
    return {"count_frequency": count_frequencies(solution.space, p)}


@declares(
    sex_allele_frequency=_by_genotype(
        "allele frequency within a sex", "time", "deme", "sex", "locus", "allele"
    )._replace(only_with="sexes")
)
def by_sex(solution: Solution) -> Values:
    space, each = solution.space, []
    p = _in_living_demes(space, solution.trajectory.states)
    for sex in space.sexes:
        own = p * (space.types.sex == sex)
        own /= (own * space.orderings).sum(axis=-1, keepdims=True)
        each.append(of_each_locus(solution, own)[0])
    return {"sex_allele_frequency": np.stack(each, axis=-3)}


def measure_variables(spec: Spec) -> dict[str, Variable]:
    found = {}
    for name in spec["analysis"].get("measures", ()):
        found[f"final_{name}"] = Variable(f"final {name}", NUMBER)
        found[name] = Variable(name, NUMBER, "series", ("time",))
    return found


def measures(solution: Solution) -> Values:
    final = measured(solution.trajectory, solution.at_last)
    along = measured(solution.trajectory, solution.at_outputs) if solution.keep != "summary" else {}
    return along | {f"final_{name}": values[:, 0] for name, values in final.items()}
