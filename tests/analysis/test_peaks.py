"""Peaks against SciPy's peak finder, on the literal entropy production of a slow solution."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from evo.analysis.entropy import peaks
from evo.analysis.solve import solve
from evo.analysis.variables import Caveat
from evo.model.space import space_of
from tests.engine import reference
from tests.engine.specs import (
    analysis,
    figure_3,
    genotypes,
    random_spec,
    selection_only,
    slow_solution,
    stiff_spec,
    table,
)


def literal_peaks(spec):
    space, model, state = space_of(spec), reference.model_of(spec), slow_solution(spec)

    def production(t):
        return reference.entropy_production(model, state(t)[space.by_member])[0]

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
    both = literal_peaks(spec)
    assert len(both) == 2
    expected = max(both, key=lambda peak: peak[1]) if which == "highest" else both[which]
    found = solve(spec, 1, "summary")
    assert (found["peak_time"][0], found["peak_height"][0]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("ending", ["end", "pulse"])
def test_a_peak_within_the_last_step_is_found_if_it_has_fallen_enough(ending):
    spec = figure_3(0.0, 0.0052, end=600.0, alleles=[2]) | {
        "viability": table({"A1/A1": 0.9986, "A1/A2": 0.9867, "A2/A2": 0.9872}),
        "initial": genotypes({"A1/A2": 0.77, "A2/A2": 0.23}),
    }
    (expected,) = literal_peaks(spec)
    for stop, is_peak in [(285.0, False), (295.0, True), (300.0, True)]:  # falls 0.4, 1.3 and 2%
        pulses = [{"at": stop, "fraction": 0.9}]
        migration = {"source": genotypes({"A1/A1": 1.0}), "rate": 0.0, "pulses": pulses}
        cut = {"times": [0.0, stop]} if ending == "end" else {"migration": migration}
        found = solve(spec | cut, 1, "summary")
        peak = found["peak_time"][0], found["peak_height"][0]
        assert peak == pytest.approx(expected if is_peak else (np.nan,) * 2, rel=1e-6, nan_ok=True)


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


def test_one_way_channels_are_flagged_although_their_current_dies_out():
    """Without mating, the channels from a genotype that never dies are one-way."""
    spec = selection_only(end=1e4, solver={"rtol": np.array([1e-3, 1e-8])})
    assert solve(spec, 2, "summary")["caveats"].tolist() == [Caveat.ONE_WAY_CHANNELS] * 2


def test_a_current_that_underflows_is_no_one_way_channel():
    """Every genotype is present and can die, so every current is positive."""
    spec = figure_3(r=np.array([0.0, 0.1, 1.0]), end=3000.0, alleles=[2]) | {
        "viability": table({"A1/A1": 0.9, "A1/A2": 0.5, "A2/A2": 0.1}),
        "mutation": {"kind": "matrix", "rate": 0.01, "rates": [[0, 0], [1, 0]]},
    }
    assert not solve(spec, 3, "summary")["caveats"].any()


@pytest.mark.slow
def test_no_peak_is_lost_by_looking_at_few_samples(monkeypatch):
    """3,200 points, each beside a search that looks at every sample of every step."""
    found = 0
    for seed in range(100):
        spec = (
            stiff_spec(seed, ("weak", "mating")[seed % 4 // 2]) if seed % 2 else random_spec(seed)
        )
        random = np.random.default_rng(seed)
        spread = random.uniform(0.2, 1.5, (len(spec["viability"]["values"]), 32))
        values = zip(spec["viability"]["values"].items(), spread, strict=True)
        spec["viability"] = table({g: 1 + x * (w - 1) for (g, w), x in values})
        spec["mutation"] = spec["mutation"] | {"rate": 10 ** random.uniform(-14, -5, 32)}
        sparse = solve(spec, 32, "summary")
        with monkeypatch.context() as patch:
            patch.setattr(peaks, "WIDEST_GAP", 1)
            dense = solve(spec, 32, "summary")
        np.testing.assert_allclose(sparse["peak_height"], dense["peak_height"], rtol=1e-5)
        np.testing.assert_allclose(sparse["peak_time"], dense["peak_time"], rtol=1e-3)
        found += np.isfinite(dense["peak_time"]).sum()
    assert found > 1000
