"""Peaks against SciPy's peak finder, on the literal entropy production of a slow solution."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from evo.analysis.solve import solve
from evo.analysis.variables import Caveat
from evo.engine import reference
from evo.model.genome import genome_of
from tests.engine.specs import analysis, figure_3, genotypes, slow_solution, table


def literal_peaks(spec):
    genome, model, state = genome_of(spec["alleles"]), reference.model_of(spec), slow_solution(spec)

    def production(t):
        return reference.entropy_production(model, state(t)[genome.index])[0]

    grid = np.linspace(0.01, spec["times"][-1], 300)
    values = np.array([production(t) for t in grid])
    tops, _ = find_peaks(values, height=1e-9, prominence=(0.01 * values, None))
    found = [minimize_scalar(lambda t: -production(t), grid[k - 1 : k + 2]) for k in tops]
    return [(peak.x, -peak.fun) for peak in found]


@pytest.mark.parametrize(("target", "which"), [("A2/A2", 0), ("A3/A3", 1), ("A1/A2", "highest")])
def test_the_peak_is_the_nearest_to_the_takeover_or_else_the_highest(target, which):
    spec = figure_3(v=0.0, r=0.0, end=150.0, alleles=[3], analysis=analysis(target=[target])) | {
        "viability": table({"A1/A1": 0.3, "A2/A2": 0.5, "A3/A3": 0.9}),
        "initial": genotypes({"A1/A1": 1.0, "A2/A2": 1e-3, "A3/A3": 1e-22}),
    }
    peaks = literal_peaks(spec)
    assert len(peaks) == 2
    expected = max(peaks, key=lambda peak: peak[1]) if which == "highest" else peaks[which]
    found = solve(spec, 1, "summary")
    assert (found["peak_time"][0], found["peak_height"][0]) == pytest.approx(expected, rel=1e-6)


def test_a_schedule_that_changes_nothing_keeps_the_peak_wherever_it_falls():
    at = np.concatenate([np.linspace(80, 84.5, 30), [0, 1, 400]])
    found = solve(figure_3(schedule=[{"at": at, "settings": {}}]), len(at), "summary")
    np.testing.assert_allclose(found["peak_time"], 82.26739775, rtol=1e-6)
    np.testing.assert_allclose(found["peak_height"], 0.1534935803, rtol=1e-6)


def test_of_a_cycles_equal_peaks_the_first_is_taken():
    forcing = {"viability.b": {"amplitude": 0.05, "period": 50.0}}
    spec = figure_3(v=1e-3, b=0.0, r=1.0, forcing=forcing, initial=genotypes({"A5/A5": 1.0}))
    short, long = (solve(spec | {"times": [end]}, 1, "summary") for end in (500.0, 5000.0))
    assert long["peak_time"][0] == pytest.approx(short["peak_time"][0])


def test_the_singularity_where_forcing_takes_a_death_rate_through_zero_is_no_peak():
    spec = figure_3(
        1e-3, 1.0, end=100.0, points=4001, alleles=[2], initial=genotypes({"A1/A1": 1.0})
    ) | {
        "viability": {"kind": "multiplicative", "s": 0.0, "h": 0.5},
        "forcing": {"viability.s": {"amplitude": 0.1, "period": 10.0}},
        "solver": {"rtol": np.array([1e-6, 1e-8, 1e-10])},
    }
    found = solve(spec, 3, "series")
    assert not (found["peak_height"] > 1.001 * found["entropy_production"].max(axis=1)).any()
    np.testing.assert_allclose(found["peak_height"], found["peak_height"][2], rtol=1e-4)


def test_a_sharp_peak_just_short_of_that_singularity_is_exact():
    forcing = {"viability.b": {"amplitude": 0.05 - 1e-7, "period": 40.0}}
    spec = figure_3(1e-2, b=0.05, end=20.0, forcing=forcing, initial=genotypes({"A5/A5": 1.0}))
    around = solve(spec | {"times": [*np.linspace(9.99, 10.01, 2001), 20.0]}, 1, "series")
    assert around["peak_height"][0] == pytest.approx(around["entropy_production"].max(), rel=1e-6)


def test_the_jump_at_a_pulse_is_no_peak():
    pulse = {
        "source": genotypes({"A3/A3": 1.0}),
        "rate": 0.0,
        "pulses": [{"at": 50, "fraction": 0.1}],
    }
    found = solve(figure_3(r=1.0, end=100.0, points=101, migration=pulse), 1, "series")
    assert found["entropy_production"][0, 51] > 10 * found["entropy_production"][0, 49]
    assert np.isnan(found["peak_time"][0])


def test_the_peak_jumps_as_the_lowest_death_rate_reaches_zero_and_is_flagged():
    found = solve(figure_3(b=np.array([0.0999, 0.1, 0.2])), 3, "summary")
    np.testing.assert_allclose(found["peak_height"][:2], [0.55, 0.153], rtol=0.01)
    one_way, shifted = Caveat.ONE_WAY_CHANNELS, Caveat.DEATH_RATES_SHIFTED
    assert found["caveats"].tolist() == [0, one_way, one_way | shifted]
    np.testing.assert_allclose(found["death_rate_shift"], [0, 0, 0.1])
