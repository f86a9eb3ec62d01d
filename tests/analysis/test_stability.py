from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from evo.analysis.solve import solve
from evo.analysis.steady import newton
from evo.analysis.steady.cycles import period_of
from evo.analysis.variables import Stability
from evo.model.initial import distribution
from tests.engine import reference
from tests.engine.specs import analysis, figure_3, genotypes, random_spec, table


def two_alleles(viability, v=0.0, r=1.0, end=2000.0, start=0.3, **changes):
    initial = {"kind": "hardy_weinberg", "weights": {"A1": 1 - start, "A2": start}}
    return figure_3(v, r, end=end, alleles=[2], viability=viability, initial=initial, **changes)


def verdict(spec):
    found = solve(spec, 1, "series")
    return Stability(found["stability"][0]), found["leading_eigenvalue"][0], found["gp_margin"][0]


def test_neutral_mutation_relaxes_at_twice_its_rate():
    kind, eigenvalue, margin = verdict(two_alleles(table({}), v=0.01))
    assert kind == Stability.STABLE
    assert (eigenvalue, margin) == pytest.approx((-0.02, 0.02))


def test_a_slow_approach_is_not_settled_though_every_rate_is_small():
    assert verdict(two_alleles(table({}), v=1e-9))[0] == Stability.UNSETTLED


@pytest.mark.parametrize("r", [1.0, 1000.0])
@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_neutrality_is_marginal(dynamics, r):
    spec = two_alleles(table({}, 0.7), r=r, end=50.0, dynamics=dynamics)
    assert verdict(spec)[0] == Stability.MARGINAL


@pytest.mark.parametrize("end", [100.0, 5000.0])
def test_a_dying_allele_polishes_to_zero(end):
    spec = two_alleles(table({"A1/A2": 0.8, "A2/A2": 0.5}), end=end)
    kind, eigenvalue, margin = verdict(spec)
    # Near A1/A1, with h = 2 p_12 and x = p_22: h' = -0.2 h + 2 r x and x' = -(0.5 + r) x.
    assert (kind, eigenvalue) == (Stability.STABLE, pytest.approx(-0.2))
    assert np.isnan(margin)
    assert np.isnan(solve(spec, 1, "series")["glansdorff_prigogine"]).all()


@pytest.mark.parametrize("end", [200.0, 400.0, 1000.0])
@pytest.mark.parametrize("matrix_free", [False, True])
def test_neutral_alleles_beside_a_dying_one_are_marginal(end, matrix_free, monkeypatch):
    if matrix_free:
        monkeypatch.setattr(newton, "MAX_DENSE_GENOTYPES", 0)
    start = genotypes({"A1/A1": 0.5, "A2/A2": 0.3, "A3/A3": 0.2})
    spec = figure_3(0.0, 1.0, end=end, alleles=[3], initial=start)
    assert (
        verdict(spec | {"viability": {"kind": "multiplicative", "s": 0.2, "h": 0.5}})[0]
        == Stability.MARGINAL
    )


def test_a_recessive_lethal_dies_out_though_only_as_one_over_t():
    spec = two_alleles(table({"A2/A2": 0.0}), end=1e5)
    kind, _, margin = verdict(spec)
    assert kind == Stability.MARGINAL
    assert np.isnan(margin)
    assert np.isnan(solve(spec, 1, "series")["glansdorff_prigogine"]).all()


def test_one_way_mutation_keeps_a_falling_allele_from_dying_out():
    spec = two_alleles(table({"A1/A2": 0.8, "A2/A2": 0.5}), end=150.0)
    spec["mutation"] = {"kind": "matrix", "rate": 1e-30, "rates": [[0.0, 1.0], [0.0, 0.0]]}
    assert verdict(spec) == (Stability.STABLE, pytest.approx(-0.2), pytest.approx(0.2))


def test_a_cycle_of_very_many_generations_is_found():
    landscape = {"kind": "quadratic", "a": 0.0, "b": 0.0, "c": 0.9, "combine": "mean"}
    forcing = {"viability.b": {"amplitude": 0.05, "period": 30_000.0}}
    spec = two_alleles(landscape, 1e-3, end=1.5e5, dynamics="discrete", forcing=forcing)
    assert solve(spec, 1, "summary")["period"][0] == pytest.approx(30_000, rel=1e-4)


def test_the_glansdorff_prigogine_function_is_right_or_nan_however_fast_mating_is():
    found = solve(figure_3(r=np.array([1e4, 9e4, 1e7]), points=201), 3, "series")
    at_two = found["glansdorff_prigogine"][:, 1]
    assert at_two[1] == pytest.approx(at_two[0], rel=1e-3)  # both are close to the limit of large r
    assert np.isnan(at_two[2])


def test_the_glansdorff_prigogine_function_of_a_stiff_point_is_right_or_nan_at_any_tolerance():
    """Under fast mating p is the square of its marginal."""
    rtol = np.array([1e-8, 1e-6, 1e-5, 1e-4, 1e-3])
    spec = figure_3(1e-3, 5e4, end=100.0, points=101, initial={"kind": "uniform"})
    model = reference.model_of(spec | {"reproduction": {"rate": 0.0}})

    def change(_, rho):
        return reference.rate_of_change(model, np.outer(rho, rho)).sum(axis=1)

    options = {"t_eval": spec["times"], "rtol": 1e-10, "atol": 1e-14}
    path = solve_ivp(change, (0, 100), np.full(5, 0.2), **options).y.T
    last = np.outer(path[-1], path[-1])
    expected = [-4 * change(0, rho) @ (np.outer(rho, rho) / last - 1) @ rho for rho in path]
    found = solve(spec | {"solver": {"rtol": rtol}}, len(rtol), "series")["glansdorff_prigogine"]
    found, expected = found[:, 1:], np.tile(expected[1:], (len(rtol), 1))
    given = ~np.isnan(found)
    assert given[0].mean() > 0.8
    np.testing.assert_allclose(found[given], expected[given], rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("v", [1e-9, 1e-14, 1e-20])
def test_the_glansdorff_prigogine_function_is_right_or_nan_on_the_plateau(v):
    """Without mating the equation is linear but for its norm, and is solved here in 150 digits."""
    spec = figure_3(v, r=0.0, end=1024.0, points=33)
    model, exact = reference.model_of(spec), np.vectorize(Decimal)
    with localcontext(prec=150):
        one, mutation = exact(np.eye(5)), exact(model.mutation)
        mutation -= np.diag(mutation.sum(axis=1))
        rates = (
            np.kron(mutation, one) + np.kron(one, mutation) - np.diag(exact(model.death.ravel()))
        )
        step = exact(np.eye(25)) + rates / 2**35 + rates @ rates / 2**71
        for _ in range(40):
            step = step @ step
        q = [exact(distribution(model.space, spec["initial"], 1)[0, model.space.by_member].ravel())]
        for _ in range(32):
            q.append(q[-1] @ step)
        p = np.array([each / each.sum() for each in q])
        change = p @ rates - (p @ rates).sum(axis=1, keepdims=True) * p
        expected = (-2 * (p / p[-1] - 1) * change).sum(axis=1).astype(float)
    found = solve(spec, 1, "series")["glansdorff_prigogine"][0]
    given = ~np.isnan(found)
    assert given.sum() > 24
    np.testing.assert_allclose(found[given], expected[given], rtol=1e-3, atol=1e-5)


def test_an_absent_invader_makes_a_generation_map_unstable():
    spec = two_alleles(table({"A1/A1": 0.6}), r=2.0, start=0.0, dynamics="discrete")
    kind, eigenvalue, margin = verdict(spec)
    assert (kind, eigenvalue) == (Stability.UNSTABLE, pytest.approx(2 * np.log(1 / 0.8)))
    assert np.isnan(margin)


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(6))
def test_matrix_free_methods_agree_with_dense_ones(seed, dynamics, monkeypatch):
    spec = random_spec(seed, [3, 3], dynamics) | {"times": [3000.0]}
    dense = verdict(spec)
    monkeypatch.setattr(newton, "MAX_DENSE_GENOTYPES", 0)
    assert verdict(spec) == pytest.approx(dense, rel=1e-7, nan_ok=True)
    assert np.isfinite(dense[1])


@pytest.mark.parametrize(
    ("dynamics", "r"), [("continuous", 1), ("continuous", 500), ("discrete", 2)]
)
def test_a_forced_run_has_the_forcings_period_even_if_a_genotype_repeats_sooner(dynamics, r):
    # By symmetry the heterozygote, and not the homozygotes, repeats twice in each period.
    landscape = {"kind": "quadratic", "a": -0.1, "b": 0.0, "c": 1.0, "combine": "mean"}
    forcing = {"viability.b": {"amplitude": np.array([0.6, 0.0]), "period": 37.3}}
    found = solve(two_alleles(landscape, 1e-3, r, dynamics=dynamics, forcing=forcing), 2, "summary")
    assert found["stability"].tolist() == [Stability.OSCILLATING, Stability.STABLE]
    assert found["period"][0] == pytest.approx(37.3, rel=1e-4)


@pytest.mark.parametrize(
    ("dynamics", "periods", "expected"),
    [("discrete", (p, p), p) for p in (3, 4, 5)]
    + [("discrete", (2.5, 2.5), 5), ("continuous", (20, 100), 100), ("continuous", (20, 30), 60)],
)
def test_a_forced_run_repeats_when_all_its_forcings_do(dynamics, periods, expected):
    forcing = {
        "viability.s": {"amplitude": 0.1, "period": periods[0]},
        "mutation.rate": {"amplitude": 0.005, "period": periods[1]},
    }
    landscape = {"kind": "multiplicative", "s": 0.0, "h": 0.5}
    spec = two_alleles(landscape, 0.01, dynamics=dynamics, forcing=forcing)
    assert solve(spec, 1, "summary")["period"][0] == pytest.approx(expected)


def test_a_forced_plateau_does_not_oscillate():
    spec = figure_3(v=1e-30, forcing={"viability.b": {"amplitude": 0.02, "period": 20.0}})
    assert verdict(spec | {"initial": genotypes({"A1/A1": 1.0})})[0] == Stability.UNSETTLED


@pytest.mark.parametrize(
    ("wave", "period"),
    [
        (lambda t: np.sin(t), 2 * np.pi),
        (lambda t: np.sin(t) + 0.3 * np.sin(t / 2), 4 * np.pi),
        (lambda t: np.sin(t) * np.exp(-t / 500), np.nan),
        (lambda t: np.sin(t + t * t / 300), np.nan),
        (lambda t: np.sin(np.minimum(t, 80)), np.nan),
    ],
)
def test_the_last_three_cycles_must_agree(wave, period):
    time = np.linspace(0, 100, 700)
    assert period_of(time, 2 + wave(time)[:, None], 1e-6, np.empty(0)) == pytest.approx(
        period, 1e-5, nan_ok=True
    )


TOLERANCES = {"rtol": np.array([1e-3, 1e-5, 1e-8, 1e-9, 1e-11])}
#: Where the resident of Fig. 3 meets its saddle at v = 1e-4, from the slow, literal solution.
FOLD = 0.2003534643


def at_each_tolerance(spec):
    spec = spec | {"solver": TOLERANCES, "analysis": analysis(entropy_production=False)}
    return solve(spec, len(TOLERANCES["rtol"]), "summary")


@pytest.mark.parametrize("distance", [1e-6, 1e-7, 1e-8])
def test_a_run_that_lingers_past_a_fold_has_not_settled(distance):
    for side, expected in ((-1, Stability.UNSETTLED), (1, Stability.STABLE)):
        spec = figure_3(r=FOLD * (1 + side * distance), end=1e5, initial=genotypes({"A1/A1": 1.0}))
        found = at_each_tolerance(spec)
        assert set(found["stability"]) == {expected}
        assert np.isnan(found["takeover_time"]).all()


def test_genotypes_that_die_out_together_leave_no_margin_at_any_tolerance():
    landscape = {"kind": "spin_glass", "seed": 88, "strength": 0.1, "field": 0.05}
    spec = figure_3(0.0, 1.0, end=1500.0, alleles=[2] * 4, viability=landscape)
    spec |= {"recombination": {"rate": 0.001}, "initial": genotypes({"A1/AN": 1.0})}
    found = at_each_tolerance(spec)
    assert set(found["stability"]) == {Stability.STABLE}
    assert np.isnan(found["gp_margin"]).all()


@pytest.mark.parametrize(
    ("alleles", "v", "expected"),
    [
        ([2], 0.0, Stability.MARGINAL),
        ([2], 1e-12, Stability.STABLE),
        ([2, 2], 0.0, Stability.MARGINAL),
        ([2, 2], 1e-30, Stability.MARGINAL),
    ],
)
def test_the_class_of_a_stiff_recessive_does_not_hang_on_the_tolerance(alleles, v, expected):
    """The allele relaxes to sqrt(v / s) at the rate 2 sqrt(v s)."""
    landscape = {"kind": "multiplicative", "s": -0.9, "h": 0.0}
    spec = two_alleles(landscape, v, 30.0, end=1e5 if alleles[1:] else 1e6)
    found = at_each_tolerance(spec | {"alleles": alleles, "recombination": {"rate": 0.1}})
    assert set(found["stability"]) == {expected}
    assert np.isnan(found["gp_margin"]).all() == (v == 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_random_points_class_holds_at_any_tolerance_and_a_stable_one_stays(seed):
    spec = random_spec(seed)
    if seed % 2:
        spec |= {"mutation": {"kind": "uniform", "rate": 0.0}, "initial": {"kind": "uniform"}}
    late = solve(
        spec | {"times": [2e4], "analysis": analysis(entropy_production=False)}, 1, "summary"
    )
    for end in (300.0, 1500.0):
        found = at_each_tolerance(spec | {"times": [end]})
        (kind,) = set(found["stability"])
        assert found["gp_margin"] == pytest.approx([found["gp_margin"][2]] * 5, nan_ok=True)
        for name in ("leading_eigenvalue", "gp_margin") if kind == Stability.STABLE else ():
            assert found[name][2] == pytest.approx(late[name][0], nan_ok=True)
