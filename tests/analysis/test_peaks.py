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
