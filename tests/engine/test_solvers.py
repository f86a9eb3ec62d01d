"""The adaptive solvers: their order, their accuracy, and their crossings."""

from math import comb, perm

import numpy as np
import pytest

from evo.analysis.solve import solve
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.general.equation import GeneralEquation
from evo.engine.native import call
from evo.engine.records import FLOOR, Control, Crossings, Outputs, empty_samples, run_from
from evo.engine.steppers.methods import DORMAND_PRINCE, RADAU, RADAU_IN_LOGARITHMS, TAYLOR
from evo.engine.steppers.workspace import workspace
from evo.engine.trajectory import Trajectory
from evo.model.points import shifted
from evo.model.space import diploid
from tests.engine import reference
from tests.engine.specs import (
    analysis,
    figure_3,
    genotypes,
    random_spec,
    random_state,
    selection_only,
    slow_solution,
    table,
)


def in_fixed_steps(spec, method, step, start, most=1000):
    """The state after these steps, of which every one is accepted, and the solver's scratch."""
    kind = GeneralEquation if method is RADAU else DiploidEquation  # as the solver pairs them
    equation, zeros = kind.of(spec, 1), lambda *shape: np.zeros((1, *shape))
    run = run_from(np.array([start]), zeros(), np.array(spec["times"][-1:]))
    count, steps = len(start), np.full(1, step)
    control = Control(
        rtol=np.full(1, 1e9),
        step=steps.copy(),
        longest=steps,
        shortest=zeros(),
        fastest=zeros() + 1e-9,
        least_death=equation.death_terms[:, 0].min(axis=1),
        since=zeros() - 1e10,
        allowance=zeros(count),
        floor=zeros(count),
        twin=np.full((1, count), -1, np.int32),
        floored=zeros(count),
    )
    crossings = Crossings(zeros(count), zeros(0), zeros(2), zeros(2), zeros(2))
    work = workspace(method, equation.space, crossings, count, method.lanes)
    call(
        method.kernel,
        *(equation.in_lanes(method.lanes), work, run, control),
        *(crossings, Outputs(zeros(1), zeros(1, count), *np.zeros((2, 1), int))),
        *(empty_samples(np.arange(1), 0, 0), most, FLOOR),
    )
    return run.state[0], work


@pytest.mark.parametrize("forced", [False, True])
def test_halving_the_step_shows_the_order_of_dormand_and_prince(forced):
    method, order, step = DORMAND_PRINCE, 8, 1.0
    forcing = {"viability.values.A1/A1": {"amplitude": 0.5, "period": 2 * np.pi}} if forced else {}
    spec = selection_only(end=4.0, forcing=forcing)
    exact = 1 / (1 + 9 * np.exp(-4 + forced * 0.5 * (1 - np.cos(4))))
    coarse, fine = (
        abs(in_fixed_steps(spec, method, h, [0.9, 0, 0.1])[0][2] - exact) for h in (step, step / 2)
    )
    assert fine > 1e-14  # well above rounding
    assert np.log2(coarse / fine) > order - 0.5


def test_one_step_in_logarithms_spans_many_e_folds_of_a_rare_genotype():
    start = [1.0, 0, 1e-100]
    p = in_fixed_steps(selection_only(end=15.0), RADAU_IN_LOGARITHMS, 15.0, start, most=1)[0]
    np.testing.assert_allclose(p, [1, 0, 1e-100 * np.exp(15)], rtol=1e-12)


@pytest.mark.parametrize("z", [-0.5, -8.0, -300.0, -1e6])
def test_an_implicit_step_of_a_linear_equation_is_the_pade_approximant(z):
    """Under mutation alone, the excess of A1 decays at 2 v. Radau IIA is of degrees S - 1 and S."""
    spec = figure_3(-z / 2, 0.0, end=1.0, alleles=[2], viability=table({}))
    p = in_fixed_steps(spec, RADAU, 1.0, [0.64, 0.16, 0.04])[0]
    terms = [
        sum(comb(n, k) / perm(2 * RADAU.degree - 1, k) * x**k for k in range(n + 1))
        for n, x in ((RADAU.degree - 1, z), (RADAU.degree, -z))
    ]
    assert p[0] - p[2] == pytest.approx(0.6 * terms[0] / terms[1], abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("alleles", [[2], [2, 2], [5], [2, 3], [7], [3, 3], [2, 3, 2]], ids=str)
def test_every_term_of_the_series_is_that_of_the_reference_equation(alleles, seed):
    """The terms of q are read off its values on a circle in complex time."""
    spec, space, step = random_spec(seed, alleles), diploid(*alleles), 0.5
    model, start = reference.model_of(spec), random_state(space, seed)
    terms = np.array(in_fixed_steps(spec, TAYLOR, step, start, most=1)[1].dense[..., 0])
    terms[0] = start
    gauge = (space.orderings * model.death[*space.members.T]) @ start
    x = 2 * np.exp(2j * np.pi * np.arange(256) / 256) / (1 + spec["reproduction"]["rate"])
    slopes = []
    for q in np.polynomial.polynomial.polyval(x, terms).T[:, space.by_member]:
        p = q / q.sum()
        change = reference.rate_of_change(model, p) + (gauge - (model.death * p).sum()) * p
        slopes.append(step * q.sum() * change[*space.members.T])
    expected = np.fft.fft(slopes, axis=0)[: TAYLOR.degree].real / 256
    powers = np.arange(TAYLOR.degree)[:, None]
    np.testing.assert_allclose((powers + 1) * terms[1:] * x[0].real ** powers, expected, atol=2e-15)


@pytest.mark.parametrize("seed", range(8))
def test_every_genotype_is_right_in_relative_terms(seed):
    spec = random_spec(seed)
    expected = slow_solution(spec)(spec["times"]).T
    states = Trajectory(spec, 1, all_times=True).advance().states[0]
    np.testing.assert_allclose(states, expected, rtol=1e-5, atol=1e-80)
    np.testing.assert_allclose(states, expected, atol=1e-7)
    assert not states[:, ~expected.any(axis=0)].any()


@pytest.mark.parametrize(("v", "b", "r"), [(2e-3, 0.0788, 0.0212), (2.1e-3, 0.0613, 0.0062)])
def test_short_lived_genotypes_are_as_right_within_a_step_as_at_its_end(v, b, r):
    spec = figure_3(v, r, b, points=2001)
    states = Trajectory(spec, 1, all_times=True).advance().states[0]
    np.testing.assert_allclose(states[1:], slow_solution(spec)(spec["times"]).T[1:], rtol=3e-7)


@pytest.mark.parametrize(
    "changes",
    [
        {"r": 1000.0, "v": 1e-27, "initial": genotypes({"A1/A1": 0.4, "A5/A5": 0.6})},
        {"v": 300.0},
        {"r": 200.0, "population": {"initial": 1.0, "crowding": 1.0}},
    ],
)
def test_stiff_points_take_few_steps_and_are_right(changes):
    spec, steps = figure_3(**changes), []
    trajectory = Trajectory(spec, 1, True).advance(
        watch=lambda _, track: steps.append(track.stop[0])
    )
    expected = slow_solution(spec, "LSODA")(spec["times"]).T
    np.testing.assert_allclose(trajectory.states[0, :, :15], expected, rtol=1e-6, atol=1e-80)
    fastest = changes.get("r") or 10 * changes["v"]
    assert sum(steps) / 2 < 0.25 * (
        400 * fastest / 6.39
    )  # what stability asks of an explicit method
    if spec["population"]:
        mean_death = reference.model_of(spec).death[np.triu_indices(5)] * diploid(5).orderings
        assert np.exp(trajectory.states[0, -1, 15]) == pytest.approx(
            200 - mean_death @ expected[-1]
        )


def test_genotypes_in_balance_are_as_right_within_an_implicit_step_as_at_its_end():
    spec = figure_3(1e-5, 1e4, end=100.0, points=501, solver={"rtol": 1e-5})
    found = Trajectory(spec, 1, all_times=True).advance().states[0]
    np.testing.assert_allclose(found, slow_solution(spec, "LSODA")(spec["times"]).T, rtol=1e-4)


def test_a_long_limit_cycle_does_not_stay_with_the_implicit_method():
    mutation = {"kind": "matrix", "rate": 0.055, "rates": np.roll(np.eye(3), 1, axis=1).tolist()}
    spec = figure_3(r=1.0, end=2e5, alleles=[3], mutation=mutation)
    spec["viability"], samples = table({"A1/A2": 0.7, "A1/A3": 0.7, "A2/A3": 0.7}), []
    Trajectory(spec, 1, False).advance(watch=lambda _, track: samples.append(track.stop[0]))
    # Stability asks for about 2e5 (1.3 + 4 v) / 13 explicit steps, of at most 8 samples each.
    assert sum(samples) < 8 * 2e5 * 1.52 / 13


def test_slow_selection_under_fast_mating_keeps_its_rate_over_many_steps():
    """Additive death rates keep Hardy-Weinberg proportions, and the allele's logit grows at s."""
    s, rare = 1e-3, 1e-9
    spec = figure_3(0.0, 1.0, end=3e4, alleles=[2], initial={"kind": "hardy_weinberg"})
    spec["initial"]["weights"] = {"A1": 1 - rare, "A2": rare}
    spec["viability"] = table({"A1/A1": 1 - 2 * s, "A1/A2": 1 - s})
    mean_s = solve(spec | {"times": [-np.log(rare) / s]}, 1, "series")["mean_s"][0, 0]
    assert mean_s == pytest.approx(np.tanh(-np.log1p(-rare) / 2), abs=2e-8)


@pytest.mark.parametrize(
    ("path", "changes", "method"),
    [
        ("viability.b", {}, "DOP853"),
        ("viability.b", {"r": 300.0}, "LSODA"),
        ("mutation.rate", {"v": 0.1}, "DOP853"),
        (
            "viability.s",
            {
                "alleles": [2, 2, 2],
                "viability": {"kind": "multiplicative", "s": 0.05, "h": 0.3},
                "initial": {"kind": "uniform"},
            },
            "DOP853",
        ),
    ],
)
def test_forcing_adds_a_sine_to_the_parameter(path, changes, method):
    spec = figure_3(end=30.0, forcing={path: {"amplitude": 0.08, "period": 11.0}}, **changes)

    def model_at(t):
        return reference.model_of(shifted(spec, path, 0.08 * np.sin(2 * np.pi * t / 11)))

    expected = slow_solution(spec, method, model_at)(spec["times"]).T
    np.testing.assert_allclose(Trajectory(spec, 1, True).advance().states[0], expected, rtol=1e-6)


def test_a_seed_of_1e_minus_200_wins_on_time():
    found = solve(selection_only(rare=1e-200, end=600.0), 1, "summary")
    assert found["takeover_time"][0] == pytest.approx(200 * np.log(10), rel=1e-7)


def test_a_crossing_that_falls_back_within_one_step_is_found():
    viability = table({"A1/A1": 0.0, "A1/A2": 0.5})
    spec = selection_only(end=30.0) | {
        "viability": viability,
        "initial": genotypes({"A1/A1": 0.98, "A1/A2": 0.0196, "A2/A2": 0.0004}),
    }
    # The heterozygote's frequency is x / (1 + x + q x^2), with x = 0.02 e^(t/2).
    q = 0.98 * 0.0004 / 0.0196**2
    level = (1 - 1e-5) / (1 + 2 * np.sqrt(q))
    spec["analysis"] = analysis(target=["A1/A2"], onset=level)
    x = np.roots([q, 1 - 1 / level, 1]).min()
    assert solve(spec, 1, "summary")["wait_time"][0] == pytest.approx(
        2 * np.log(x / 0.02), rel=1e-6
    )


def test_a_frequency_that_only_tends_to_a_level_never_crosses_it():
    spec = selection_only(rare=0.5, gap=0.0, end=500.0, analysis=analysis(target=["A1/A2"]))
    rates = np.linspace(0.5, 3, 40)
    found = solve(spec | {"reproduction": {"rate": rates}}, len(rates), "summary")
    np.testing.assert_allclose(found["wait_time"], -np.log(0.8) / rates, rtol=1e-7)
    assert np.isnan(found["takeover_time"]).all()


def test_a_pulse_is_no_crossing_if_the_target_only_tends_to_the_level():
    pulses = [{"at": 400.0, "fraction": np.array([0.0, 1e-13, 0.01])}]
    spec = selection_only(rare=0.5, gap=0.0, end=500.0, analysis=analysis(target=["A1/A2"])) | {
        "reproduction": {"rate": 1.0},
        "migration": {"source": genotypes({"A1/A2": 1.0}), "rate": 0.0, "pulses": pulses},
    }
    np.testing.assert_equal(solve(spec, 3, "summary")["takeover_time"], [np.nan, np.nan, 400.0])


def test_a_tiny_level_is_crossed_on_time():
    """Two mutations make A2/A2, so it starts as (v t)^2."""
    onset = np.array([1e-20, 1e-45, 1e-200])
    spec = figure_3(1e-3, 0.0, alleles=[2], viability=table({}), initial=genotypes({"A1/A1": 1.0}))
    found = solve(spec | {"analysis": analysis(target=["A2/A2"], onset=onset)}, 3, "summary")
    np.testing.assert_allclose(found["wait_time"], np.sqrt(onset) / 1e-3, rtol=1e-7)


def test_a_level_just_below_one_is_crossed_on_time():
    found = solve(selection_only(0.5, end=99.0, analysis=analysis(onset=1 - 1e-9)), 1, "summary")
    assert found["wait_time"][0] == pytest.approx(np.log(1e9), rel=1e-7)
