"""The implicit method, against SciPy's Radau on the reference equation, and the early stop."""

import numpy as np
import pytest

import evo
from evo.analysis.solution import Solution
from evo.analysis.solve import solve
from evo.engine.native import call, rows
from evo.engine.records import Failure
from evo.engine.steppers import continuous, stiffness
from evo.engine.trajectory import Trajectory
from evo.model.points import point
from tests.engine.specs import analysis, figure_3, genotypes, slow_solution, stiff_spec, table


def _agrees_with_scipy(spec):
    trajectory = Trajectory(spec, 1, all_times=True).advance()
    expected = slow_solution(spec, "Radau", rtol=1e-8)(spec["times"]).T
    np.testing.assert_allclose(trajectory.states[0], expected, rtol=1e-5, atol=1e-60)
    np.testing.assert_allclose(trajectory.states[0], expected, atol=1e-7)
    assert not trajectory.states[0][:, ~expected.any(axis=0)].any()
    return trajectory.stiff[0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["weak", "mating", "mutation"])
def test_seeded_stiff_points_agree_with_scipys_radau(kind):
    specs = [stiff_spec(seed, kind, largest=4) for seed in range(3)]
    shortened = {"times": [0.1, 2.0, 10.0]} if kind == "mating" else {}
    assert sum(_agrees_with_scipy(spec | shortened) for spec in specs) >= 2


def _weak(loci, v, s=1e-3):
    return figure_3(v, 1.0, end=60 / s, alleles=[2] * loci, initial=genotypes({"A1/A1": 1.0})) | {
        "viability": {"kind": "multiplicative", "s": s, "h": 0.3},
        "recombination": {"rate": 0.05},
    }


def _run_and_samples(spec):
    counts = []
    trajectory = Trajectory(spec, 1, all_times=True)
    return trajectory.advance(watch=lambda _, track: counts.append(track.stop[0])), sum(counts)


SEGMENTS = [{"from": 2, "to": 2, "probability": 0.3}, {"from": 1, "to": 2, "probability": 0.2}]


@pytest.mark.parametrize(
    "recombination",
    [{"rate": 0.05}, {"rate": 0.4}, {"fractions": [0.1, 0.4]}, {"segments": SEGMENTS}],
    ids=str,
)
def test_the_small_linear_system_does_what_the_whole_one_does(recombination, monkeypatch):
    """A wrong one would still give the right states, but in many more steps."""
    spec = _weak(3, 1e-7) | {"alleles": [2, 3, 2], "recombination": recombination}
    found = []
    for whole in (True, False):
        cost = lambda _, asked, whole=whole: 1e3 if asked == whole else np.inf  # noqa: E731
        monkeypatch.setattr(stiffness, "implicit_step_cost", cost)
        found.append(_run_and_samples(spec))
    (exact, fewest), (small, samples) = found
    assert exact.stiff[0] and small.stiff[0]
    assert (exact.states != small.states).any()
    np.testing.assert_allclose(exact.states, small.states, rtol=1e-7)
    assert samples <= 1.1 * fewest


@pytest.mark.parametrize("size", [3, 18, 41])
def test_elimination_solves_a_full_complex_system(size):
    parts = np.random.default_rng(size).uniform(-1, 1, (2, size + 1, size, 8))
    parts[0, :size] += size * np.eye(size)[..., None]
    matrix, x = rows(2, size, size, 8), rows(2, size, 8)
    matrix[:], x[:] = parts[:, :size], parts[:, size]
    call("evo.engine.steppers.kernels.elimination.decompose", matrix, size)
    call("evo.engine.steppers.kernels.elimination.substitute", matrix, size, x)
    given = (parts[0] + 1j * parts[1]).T  # the matrix is stored by columns
    expected = np.linalg.solve(given[..., :size], given[..., size:])[..., 0]
    np.testing.assert_allclose(np.asarray(x[0] + 1j * x[1]).T, expected, atol=1e-15)


OVERDOMINANT = {"kind": "multiplicative", "s": 0.01, "h": 1.5}
WITH_AND_WITHOUT_LOGARITHMS = {
    "a rate of 1e-30": _weak(3, 1e-30, 0.01) | {"times": [1e3, 1e4, 3e4]},
    "a complete recessive": _weak(2, 1e-4, 0.01)
    | {"viability": {"kind": "multiplicative", "s": 0.01, "h": 0.0}},
    "an absent allele": _weak(2, 0.0, 0.01)
    | {"alleles": [3, 2], "initial": genotypes({"A1-A1/A1-A1": 1.0, "A1-A2/A3-A1": 1e-20})},
    "a uniform start": _weak(3, 1e-6, 0.01)
    | {"initial": {"kind": "uniform"}, "viability": OVERDOMINANT},
    "a population": _weak(2, 1e-6, 0.01) | {"population": {"initial": 1.0, "crowding": 0.1}},
}


@pytest.mark.parametrize("case", WITH_AND_WITHOUT_LOGARITHMS)
def test_steps_in_logarithms_give_what_explicit_ones_do(case, monkeypatch):
    spec = WITH_AND_WITHOUT_LOGARITHMS[case]
    monkeypatch.setattr(stiffness, "implicit_step_cost", lambda _, whole: np.inf if whole else 1e3)
    implicit = Trajectory(spec, 1, all_times=True).advance()
    monkeypatch.setattr(stiffness, "implicit_step_cost", lambda *_: np.inf)
    explicit = Trajectory(spec | {"solver": {"rtol": 1e-11}}, 1, all_times=True).advance()
    assert implicit.stiff[0] and not explicit.stiff[0]
    np.testing.assert_allclose(implicit.states, explicit.states, rtol=1e-7)
    np.testing.assert_allclose(implicit.crossings, explicit.crossings, rtol=1e-8)
    np.testing.assert_allclose(implicit.run.least, explicit.run.least, atol=1e-8)


def test_a_crossing_that_falls_back_within_a_step_in_logarithms_is_found():
    """The heterozygotes of a sweep reach nearly one half, and only for a moment."""
    spec = _weak(1, 1e-9) | {"times": np.linspace(0, 8e4, 8001).tolist()}
    spec["analysis"] = analysis(target=["A1/A2"])
    heterozygotes = 2 * Trajectory(spec, 1, all_times=True).advance().states[0, :, 1]
    top = heterozygotes.argmax()
    spec["analysis"]["onset"] = heterozygotes[top - 2] + np.array([0, 1e-3])
    found = Trajectory(spec, 2, all_times=False).advance()
    assert found.stiff.all()
    np.testing.assert_allclose(found.crossings[0], [spec["times"][top - 2], np.nan], atol=0.1)


@pytest.mark.slow
def test_a_large_point_is_the_same_alone_on_one_lane_and_among_others():
    spec = _weak(6, np.geomspace(1e-8, 1e-5, 5), 0.01) | {"times": [1e4]}
    together, alone = solve(spec, 5, "summary"), solve(point(spec, 3), 1, "summary")
    assert alone["gp_margin"] > 0 and alone["peak_height"] > 0
    for name, values in alone.items():
        np.testing.assert_array_equal(values[0], together[name][3], name)


def test_a_stiff_point_depends_on_neither_its_neighbours_nor_keep():
    spec = _weak(2, np.geomspace(1e-30, 1e-3, 19)) | {"times": [1e3, 3e5]}
    together = solve(spec, 19, "genotypes")
    for n in (0, 7, 18):
        for name, values in solve(point(spec, n), 1, "summary").items():
            np.testing.assert_array_equal(values[0], together[name][n], name)


def test_a_run_stops_at_a_stable_state_but_not_on_a_plateau():
    """At v = 1e-30 the seed needs 2 ln(1e30) / (gap - r) to show."""
    counts = []
    solution = Solution(figure_3(1e-30, end=1e8, initial=genotypes({"A1/A1": 1.0})), 1, "series")
    solution.trajectory.advance(watch=lambda _, track: counts.append(track.stop[0]))
    assert solution.trajectory.crossings[1, 0] == pytest.approx(2 * np.log(1e30) / 0.19, rel=0.05)
    np.testing.assert_allclose(solution.trajectory.states[0, 1:, -1], 1.0)
    assert sum(counts) < 5000


def test_a_run_at_rest_goes_on_at_the_next_event():
    later = [{"at": 9e5, "settings": {"viability": table({"A1/A1": 0.9, "A1/A2": 0.95})}}]
    spec = _weak(1, 1e-6) | {"viability": table({"A2/A2": 0.9, "A1/A2": 0.95}), "schedule": later}
    soon = spec | {"schedule": [later[0] | {"at": 1e3}], "times": [2e3]}
    waits = [solve(x, 1, "summary")["wait_time"][0] for x in (spec | {"times": [1e6]}, soon)]
    assert waits[0] - 9e5 == pytest.approx(waits[1] - 1e3, rel=1e-6)


def _after_a_purge(s, end):
    """A2 is driven far below the floor, and then has the advantage s."""
    keys = {"viability": {"kind": "multiplicative", "s": -0.9}, "keep": "summary"}
    keys |= {"schedule": [{"at": 3000, "set": {"viability.s": 0}}], "time": {"times": [end]}}
    return evo.sweep(keys | {"grid": {"schedule.0.set.viability.s": s, "alleles": [2, 4]}})


def test_genotypes_at_the_floor_do_not_hold_the_steps_back():
    keys = {"loci": 2, "viability": {"expression": "0.9 - 0.5 * x1 + 1e-8 * x2"}, "keep": "summary"}
    keys |= {"recombination": {"rate": 0.1}, "analysis": {"target": ["A1-A2"]}}
    found = evo.simulate(keys | {"time": {"times": [2e8]}})
    assert found.final_target_frequency == pytest.approx(1 / (1 + np.exp(-2)), abs=1e-5)


@pytest.mark.filterwarnings("ignore::evo.StudyWarning")
@pytest.mark.slow
def test_long_steps_do_not_hide_a_return_from_the_floor():
    assert (_after_a_purge(np.geomspace(1e-5, 0.1, 40), 1e9).failure == Failure.UNDERFLOW).all()


def test_a_round_that_gets_nowhere_is_not_taken_for_rest(monkeypatch):
    """Asking is dear for a large genome, whose first few steps may all be refused."""
    rounds, in_chunks = iter([False]), continuous.in_chunks
    monkeypatch.setattr(continuous, "in_chunks", lambda *x: in_chunks(*x) * next(rounds, True))
    asked = []

    def rests(equation, p, rtol):
        asked.append(p)
        return np.zeros(len(p), bool)

    spec = _weak(1, 1e-6) | {"viability": table({"A1/A1": 1 - 1e-5}), "times": [1e5]}
    trajectory = Trajectory(spec, 1, all_times=False, rests=rests).advance()
    assert trajectory.sound.all() and not asked  # the sweep is still under way
