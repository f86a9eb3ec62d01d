"""Fate, thresholds, equilibria, fixation, indices, the audit and measures, against theory."""

import json
import shutil
import warnings

import numpy as np
import pytest
from ruamel.yaml import YAML

import evo
from evo.analysis.solve import solve
from evo.analysis.variables import Caveat, Fate
from evo.model.founders import whole_individuals
from evo.model.space import diploid
from tests.engine.specs import random_spec, stiff_spec, table
from tests.verification.studies import word
from tests.verification.test_reference import FOLDER

EXPECTED = json.loads((FOLDER / "questions.json").read_text())
SWEEPS = YAML(typ="safe", pure=True).load(FOLDER / "questions.yaml")["sweeps"]
FOR_GOOD = {"time": {"end": 10, "points": 2, "horizon": 1e12}}
GENERATIONS = {"dynamics": "discrete"}


def homozygotes(first, middle, last):
    return {"viability": {"values": {"A1/A1": first, "A1/A2": middle, "A2/A2": last}}}


def assert_meets_the_reference(found, name):
    expected = EXPECTED[name]
    for key, value in expected.get("summary", {}).items():
        if isinstance(value, str):
            assert word(found[key]) == value
        else:
            np.testing.assert_allclose(found[key], np.array(value, float), 1e-6, err_msg=key)
    if "eigenvalues" in expected:
        np.testing.assert_allclose(
            np.sort(found.equilibrium_leading_eigenvalue), expected["eigenvalues"], 1e-6
        )
    if exact := expected.get("fixation"):
        times, chance = found.fixation_time.dropna("replicate").values, exact["probability"]
        runs = found.sizes["replicate"]
        assert abs(len(times) / runs - chance) < 4 * np.sqrt(chance * (1 - chance) / runs)
        assert abs(times.mean() - exact["mean_time"]) < 4 * exact["sd_time"] / len(times) ** 0.5
        assert found.fixation_probability_theory[0] == pytest.approx(chance, rel=0.03)


# The dear ones are solved once, by the workflow in the next test.
@pytest.mark.parametrize("name", [x for x in EXPECTED if not x.startswith(("critical", "new"))])
def test_the_reference_values(name):
    assert_meets_the_reference(evo.simulate(SWEEPS[name]), name)


@pytest.mark.slow
def test_the_workflow_gives_the_reference_values(project):
    shutil.copy(FOLDER / "questions.yaml", project.folder / "study.yaml")
    project.collect(*EXPECTED)
    for name in EXPECTED:
        with evo.open_results(project.results, name) as stored:
            assert_meets_the_reference(stored.load(), name)


def _varied(seed, size):
    spec = (
        stiff_spec(seed, "weak", 6)
        if seed % 4 == 1
        else random_spec(seed, None, ("continuous", "discrete")[seed % 32 == 2])
    )
    random, values = np.random.default_rng(seed), spec["viability"]["values"]
    spec["viability"] = table(
        {g: 1 + random.uniform(0.2, 1.3, size) * (w - 1) for g, w in values.items()}
    )
    rate = spec["mutation"]["rate"] and 10 ** random.uniform(-12, -3, size)
    return spec | {
        "mutation": spec["mutation"] | {"rate": rate},
        "analysis": spec["analysis"] | {"entropy_production": False},
    }


@pytest.mark.slow
def test_no_never_is_contradicted_by_a_far_longer_run_and_a_horizon_decides():
    nevers = decided = continuous = 0
    for seed in range(64):
        spec = _varied(seed, 32)
        early, final = solve(spec, 32, "summary"), solve(spec | {"horizon": 1e12}, 32, "summary")
        never = (early["fate"] == Fate.NEVER) | (final["fate"] == Fate.NEVER)
        longest = min(
            1000 * final["final_time"][never].max(initial=1),
            1e6 if spec["dynamics"] == "discrete" else 1e9,
        )
        longer = solve(spec | {"times": [longest]}, 32, "summary")
        assert np.isnan(longer["takeover_time"][never]).all(), seed
        nevers += (never & (longer["status"] == 0)).sum()
        if spec["dynamics"] == "continuous":
            decided, continuous = decided + (final["fate"] <= Fate.NEVER).sum(), continuous + 32
    assert nevers > 500 and decided >= 0.99 * continuous


HALVES = {"initial": {"A1/A1": 0.5, "A2/A2": 0.5}}
SEASONS = {"forcing": {"viability.values.A1/A2": {"amplitude": 0.05, "period": 7}}}
LATER = {"schedule": [{"at": 1e4, "set": {"mutation.rate": 1e-4}}]}
RESIDENT = {"initial": {"A1/A1": 1}}


@pytest.mark.parametrize(
    ("keys", "fate"),
    [
        (HALVES | {"analysis": {"target": ["A1/A2"]}}, "never"),
        (homozygotes(0.9, 0.95, 1) | RESIDENT, "never"),
        (homozygotes(0.9, 0.95, 1) | RESIDENT | LATER, "not_yet"),
        (homozygotes(0.9, 0.95, 1) | RESIDENT | {"mutation": {"rate": 1e-60}}, "not_yet"),
        (
            homozygotes(0.9, 0.9, 1) | {"initial": {"hardy_weinberg": {"A1": 1, "A2": 1e-20}}},
            "not_yet",
        ),
        (homozygotes(1, 0.8, 1) | {"analysis": {"target": ["A2/A2"]}}, "never"),
        (
            {
                "mutation": {"rate": 1e-14},
                "initial": {"hardy_weinberg": {"A1": 0.55, "A2": 0.45}},
                "analysis": {"target": ["A2/A2"]},
            },
            "not_yet",
        ),
        (homozygotes(0.8, 1, 0.8) | SEASONS | {"analysis": {"target": ["A2/A2"]}}, "never"),
        (
            homozygotes(0.99, 0.995, 1) | SEASONS | RESIDENT | {"mutation": {"rate": 1e-30}},
            "not_yet",
        ),
        (homozygotes(0, 0, 1) | RESIDENT | GENERATIONS, "never"),
    ],
)
def test_never_is_said_only_where_it_is_shown(keys, fate):
    assert word(evo.simulate(keys | {"time": {"times": [1000]}}).fate) == fate


def test_a_horizon_changes_no_output_and_depends_on_the_point_alone():
    keys = homozygotes(0.99, 0.995, 1) | RESIDENT | {"grid": {"mutation.rate": [1e-30, 1e-9, 1e-3]}}
    plain, longer = evo.sweep(keys | {"time": {"end": 10, "points": 2}}), evo.sweep(keys | FOR_GOOD)
    assert plain.frequency.equals(longer.frequency) and plain.entropy.equals(longer.entropy)
    alone = evo.sweep(keys | FOR_GOOD | {"grid": {"mutation.rate": [1e-9]}})
    assert alone.equals(longer.isel(mutation_rate=[1]))
    assert (longer.takeover_time < longer.final_time).all() and (longer.final_time < 1e5).all()


def test_a_run_that_cannot_settle_within_the_limits_is_not_a_failure():
    found = evo.simulate(
        FOR_GOOD | RESIDENT | {"mutation": {"rate": 1e-13}, "analysis": {"target": ["A2"]}}
    )
    assert word(found.fate) == "not_yet" and found.caveats & Caveat.HORIZON_NOT_REACHED


def test_a_polymorphism_is_lost_where_the_heterozygote_stops_being_the_fittest():
    search = {"key": "viability.values.A1/A2", "from": 1.2, "to": 0.5, "of": "stability"}
    keys = homozygotes(0.7, 1, 0.8) | {"grid": {"viability.values.A2/A2": [0.8, 0.9]}} | GENERATIONS
    found = evo.sweep(FOR_GOOD | keys | {"threshold": search})
    np.testing.assert_allclose(found.threshold, [0.8, 0.9], rtol=1e-6)
    assert word(found.bifurcation) == ["branch"] * 2


def test_a_resident_held_by_underdominance_ends_at_a_fold():
    keys = homozygotes(1, 0.9, 1) | GENERATIONS | RESIDENT | {"migration": {"source": {"A2/A2": 1}}}
    search = {"key": "migration.rate", "from": 1e-4, "to": 0.1, "of": "stability", "scale": "log"}
    found = evo.simulate(FOR_GOOD | keys | {"threshold": search})
    # Natives are in Hardy-Weinberg proportions at q; each q is steady at one m.
    q = np.linspace(0.01, 0.49, 200_001)
    excess = 0.9 * q * (1 - q) + q**2 - q * (1 - 0.2 * q * (1 - q))
    assert found.threshold == pytest.approx((-excess / (1 - q - excess)).max(), rel=1e-6)
    assert word(found.bifurcation) == "fold"


def test_a_number_passes_its_level_or_else_nothing_is_seen():
    keys = {"ploidy": 1, "viability": {"values": {"A1": 0.9, "A2": 1}}, "initial": {"A1": "rest"}}
    search = {"key": "initial.A2", "from": 1e-9, "to": 0.4, "of": "takeover_time", "scale": "log"}
    found = evo.simulate(keys | {"time": {"end": 100}, "threshold": search | {"level": 50}})
    assert found.threshold == pytest.approx(1 / (1 + np.exp(5)), rel=1e-6)
    nothing = evo.simulate(keys | {"time": {"end": 100}, "threshold": search | {"level": 1}})
    assert word(nothing.threshold_status) == "none_seen" and np.isnan(nothing.threshold)


@pytest.mark.parametrize("seed", range(6))
def test_the_equilibria_of_one_locus_are_those_of_its_faces(seed):
    alleles = 4 + seed % 2
    w = np.random.default_rng(seed).uniform(0.3, 1, (alleles, alleles)) + (
        seed % 3 - 1
    ) * 0.2 * np.eye(alleles)
    w, expected = (w + w.T) / 2, []
    for face in range(1, 2**alleles):
        held = [n for n in range(alleles) if face >> n & 1]
        x = np.linalg.solve(w[np.ix_(held, held)], np.ones(len(held)))
        expected += [1 / x.sum()] * bool((x / x.sum() > 0).all())
    values = {f"A{i + 1}/A{j + 1}": w[i, j] for i in range(alleles) for j in range(i + 1)}
    keys = {"alleles": alleles, "viability": {"values": values}, "analysis": {"equilibria": True}}
    found = evo.simulate(keys | GENERATIONS | {"time": {"end": 1}})
    np.testing.assert_allclose(found.equilibrium_mean_viability, sorted(expected, reverse=True))


def test_equilibria_are_padded_and_a_continuum_is_not_counted():
    keys = homozygotes(1, 1, 1) | {"grid": {"viability.values.A1/A2": [0.9, 1], "ploidy": [2]}}
    found = evo.sweep(keys | {"analysis": {"equilibria": True}, "time": {"end": 1}}).squeeze(
        "ploidy"
    )
    np.testing.assert_equal(found.equilibrium_count.values, [3, np.nan])
    np.testing.assert_allclose(found.equilibrium_frequency[0, :2], [[1, 0, 0], [0, 0, 1]])
    assert found.caveats[1] & Caveat.EQUILIBRIA_NOT_ISOLATED


@pytest.mark.parametrize("dynamics", ["continuous", "discrete"])
def test_a_stopped_replicate_holds_its_state_and_a_neutral_allele_fixes_with_its_frequency(
    dynamics,
):
    keys = {
        "ploidy": 1,
        "initial": {"A1": 0.8, "A2": 0.2},
        "analysis": {"target": ["A2"]},
        "dynamics": dynamics,
    }
    keys |= {"viability": {"c": 0.5}, "mutation": {"rate": 1e-4}, "time": {"times": [1, 900, 1000]}}
    found = evo.simulate(keys | {"drift": {"size": 10, "replicates": 4000, "stop": True}})
    fixed = found.fixation_time.notnull()
    assert (fixed != found.loss_time.notnull()).all()
    assert (found.target_frequency[:, 1:] == fixed).all()
    assert fixed.mean() == pytest.approx(0.2, abs=0.026)


@pytest.mark.parametrize(("alleles", "size"), [((2,), 2), ((2,) * 4, 10)])
def test_rounding_a_start_favours_no_label(alleles, size):
    space, runs = diploid(*alleles), 4000
    frequency = np.tile(space.orderings / space.orderings.sum(), (runs, 1))
    counts = whole_individuals(
        space, frequency, np.full(runs, size), [*map(np.random.PCG64, range(runs))]
    )
    assert (counts.sum(axis=1) == size).all()
    np.testing.assert_allclose(counts.mean(axis=0), size * frequency[0], atol=0.035)


def test_the_indices_of_a_polynomial():
    """Of a + 2 b c on (-1, 1): the variances are 1/3 for a, and 4/9 for b and c together."""
    ranges = {f"viability.parameters.{name}": {"from": -1, "to": 1} for name in "abc"}
    keys = {
        "viability": {"expression": "1 + 0 * (a + b + c)"},
        "analysis": {"measures": {"y": "a + 2 * b * c"}},
    }
    keys |= {"sample": {"method": "saltelli", "num": 4096, "ranges": ranges}, "keep": "summary"}
    found = evo.sweep(keys | GENERATIONS | {"time": {"end": 1}}).sel(variable="final_y")
    for index, exact in (("first_order", [3 / 7, 0, 0]), ("total", [3 / 7, 4 / 7, 4 / 7])):
        np.testing.assert_allclose(found[f"sensitivity_{index}"], exact, atol=0.005)
        assert (
            (found[f"sensitivity_{index}_low"] < exact)
            & (found[f"sensitivity_{index}_high"] > exact)
        ).all()


def _audit_of(keys):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        evo.simulate(keys)
    return [str(each.message) for each in said if "audit" in str(each.message)]


def test_the_audit_names_a_basins_border_and_a_loose_tolerance():
    border = SWEEPS["critical_start"] | {"threshold": None, "time": {"end": 2000}}
    (warning,) = _audit_of(border | {"initial": {"hardy_weinberg": {"A1": 0.6, "A2": 0.4}}})
    assert "border of a basin" in warning
    assert _audit_of(SWEEPS["late"]) == []
    (warning,) = _audit_of(SWEEPS["late"] | {"solver": {"rtol": 1e-3}})
    assert "too loose" in warning


def test_measures_follow_the_parameters_in_force_and_pool_the_demes():
    keys = {
        "ploidy": 1,
        "demes": {"a": {"size": 3, "initial": {"A1": 1}}, "b": {"initial": {"A2": 1}}},
    }
    keys |= {
        "viability": {"expression": "1 - s * n", "parameters": {"s": 0.2}},
        "time": {"times": [0, 1, 3]},
    }
    keys |= {"forcing": {"viability.parameters.s": {"amplitude": 0.1, "period": 4}}}
    measures = {"load": "1 - mean(w) / max(w)", "spread": "mean(n**2) - mean(n)**2 + min(n) * s"}
    found = evo.simulate(keys | {"analysis": {"measures": measures}})
    np.testing.assert_allclose(found["load"], np.array([0.2, 0.3, 0.1]) / 4)
    assert found.final_spread == pytest.approx(3 / 16)


SEARCH = {"key": "mutation.rate", "from": 0, "to": 0.1}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"threshold": SEARCH | {"key": "loci"}}, "threshold.key: loci is no continuous number"),
        ({"threshold": SEARCH | {"key": "mutaton.rate"}}, "did you mean 'mutation'"),
        ({"threshold": SEARCH, "grid": {"mutation.rate": [0]}}, "is swept too"),
        ({"threshold": SEARCH | {"of": "wait_time"}}, "threshold.level: is required"),
        ({"threshold": SEARCH | {"to": 0.9}} | GENERATIONS, "threshold.to: mutation.rate"),
        ({"threshold": SEARCH, "drift": {"size": 5}}, "no meaning with `drift`"),
        ({"time": {"end": 10, "horizon": 5}}, "time.horizon: lies before the end"),
        ({"analysis": {"measures": {"entropy": "1"}}}, "one of evo's own"),
        ({"analysis": {"measures": {"q": "n / 2"}}}, "character 1.*inside mean"),
        ({"analysis": {"equilibria": True}, "drift": {"size": 5}}, "analysis.equilibria"),
        ({"initial": {"A1/A1": "rest", "A2/A2": 1.5}}, "above 1"),
        (
            {
                "sample": {
                    "method": "saltelli",
                    "num": 1000,
                    "ranges": {"mutation.rate": {"from": 0, "to": 1}},
                }
            },
            "1024",
        ),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(keys, said):
    with pytest.raises(evo.StudyError, match=said):
        evo.sweep({"time": {"end": 1}} | keys)
