"""A sweep's points are the ones that were asked for, in one canonical form."""

import copy
import itertools
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo.config import StudyError, sweep_from_dict
from evo.config.schema.fields import rounded
from evo.config.sweeps import sweep as sweep_module
from evo.model.points import content_keys, leaves, point

TIME = {"time": {"end": 100, "points": 3}}


def points(keys, folder=None):
    sweep = sweep_from_dict(TIME | keys, folder)
    found = {r: point(b.spec, n) for b in sweep.blocks() for n, r in enumerate(b.rows)}
    return [found[row] for row in range(sweep.size)]


def identity(keys):
    (block,) = sweep_from_dict(TIME | keys).blocks()
    return content_keys(block.spec, 1).tolist()


def test_the_defaults():
    assert points({}) == [
        {
            "alleles": [2],
            "dynamics": "continuous",
            "times": [0, 50, 100],
            "viability": {"kind": "quadratic", "a": 0, "b": 0, "c": 1, "combine": "mean"},
            "mutation": {"kind": "uniform", "rate": 0},
            "recombination": {"rate": 0},
            "reproduction": {"rate": 1},
            "initial": {"kind": "uniform"},
            "population": None,
            "migration": None,
            "schedule": [],
            "forcing": {},
            "drift": None,
            "analysis": {"onset": 0.1, "target": None, "settled": 1e-6, "entropy_production": True},
            "solver": {"rtol": 1e-8},
        }
    ]


SINE = {"amplitude": 0.1, "period": 2}
TABLE = {"kind": "table", "default": 1, "values": {"A1/A2": 0.5}}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"loci": 1.0, "alleles": [2], "mutation": {"kind": "Uniform", "rate": -0.0}}),
        ({}, {"time": {"times": np.array([0, 50, 100])}, "recombination": {"segments": []}}),
        ({"mutation": {"rate": 1e-4}}, {"grid": {"mutation.rate": ["1e-4"]}}),
        ({"mutation": {"rate": 1e-4}}, {"cases": [{"Mutation.Rate": 1e-4}]}),
        ({"viability": {"b": 0.1}}, {"grid": {"viability.b": [0.1]}}),
        ({"initial": {"A1/A2": 1}}, {"initial": {"an/a1": 0.25, "A1/A2": 0.75}}),
        ({"initial": {"A1/A2": 1}}, {"initial": {"A2/A1": 7}, "grid": {"initial.A1/AN": [1]}}),
        ({"loci": 2, "initial": {"A1/AN": 1}}, {"loci": 2, "initial": {"A2-A2/A1-A1": 1}}),
        (
            {"analysis": {"target": ["AN/AN", "A2/A1"]}},
            {"analysis": {"target": ["A1/A2", "A2/A2"]}},
        ),
        ({"drift": {"size": 10}}, {"grid": {"drift.size": [10.0], "drift.seed": [0]}}),
        (
            {"viability": TABLE, "forcing": {"viability.values.A1/A2": SINE}},
            {"viability": TABLE, "forcing": {"viability.values.AN/A1": SINE}},
        ),
        (
            {"mutation": {"kind": "matrix", "rates": [[0, 1], [2, 0]]}},
            {"mutation": {"rates": [[-1, 1], [2, None]], "rate": 1}},
        ),
        (
            {"viability": {"a": 1, "b": 2}},
            {
                "viability": TABLE,
                "grid": {"viability.b": [2], "viability": {"x": {"a": 1, "b": 9}}},
            },
        ),
    ],
)
def test_one_model_has_one_identity(one, other):
    assert identity(one) == identity(other)
    assert identity(one) != identity(other | {"reproduction": {"rate": 0.5}})


@pytest.mark.parametrize("block_points", [5, 2**20])
def test_each_point_is_what_writing_its_values_in_place_gives(monkeypatch, block_points):
    monkeypatch.setattr(sweep_module, "BLOCK_POINTS", block_points)

    def written(at=None, loci=None, b=None, pulse=None, amplitude=None):
        return {
            "loci": loci,
            "viability": {"a": 0.5},
            "schedule": [
                {"at": at, "set": {"viability.b": b}},
                {"at": 20, "set": {"viability.b": 7, "mutation.rate": 0.1}},
            ],
            "migration": {
                "source": {"AN/AN": 1},
                "pulses": [{"at": pulse, "fraction": 0.1}, {"at": 5, "fraction": 0.2}],
            },
            "forcing": {"viability.b": {"amplitude": amplitude, "period": 3}},
        }

    grid = {
        "schedule.0.at": [30, 10, 20],
        "loci": [2, 1],
        "schedule.0.set.viability.b": [1, 2],
        "migration.pulses.0.at": [9, 1],
        "forcing.viability.b.amplitude": [0.1, 0.2],
    }
    expected = [points(written(*values))[0] for values in itertools.product(*grid.values())]
    assert points(written() | {"grid": grid}) == expected


def test_a_schedule_accumulates_in_order_of_time():
    (spec,) = points(
        {
            "viability": {"a": 0.5},
            "population": {"initial": 10},
            "schedule": [
                {"at": 9, "set": {"viability.c": 3, "population": {"crowding": 0.1}}},
                {"at": 2, "set": {"viability.b": 2, "reproduction": {"rate": 4}}},
            ],
        }
    )
    first = {"kind": "quadratic", "a": 0.5, "b": 2, "c": 0, "combine": "mean"}
    second = {"viability": first | {"c": 3}, "population": {"initial": 10, "crowding": 0.1}}
    assert spec["schedule"] == [
        {"at": 2, "settings": {"viability": first, "reproduction": {"rate": 4}}},
        {"at": 9, "settings": second | {"reproduction": {"rate": 4}}},
    ]


def test_axes_cross_in_order_with_the_replicate_last():
    keys = {
        "drift": {"size": 5, "replicates": 3},
        "sample": {"num": 4, "ranges": {"viability.a": {"from": 0, "to": 1}}},
        "cases": [{"viability.b": 1, "loci": 2}, {"viability.b": 2, "loci": 1}],
        "grid": {"initial.A1/A1": [1]},
    }
    sweep = sweep_from_dict(TIME | keys)
    assert [axis.name for axis in sweep.axes] == ["initial_A1_A1", "case", "sample", "replicate"]
    spec = points(keys)[np.ravel_multi_index((0, 1, 2, 1), sweep.shape)]
    assert (spec["alleles"], spec["viability"]["b"]) == ([2], 2)
    assert spec["viability"]["a"] == sweep.axes[2].columns["viability_a"].values[2]
    assert spec["drift"] == {"size": 5, "seed": 0, "replicate": 1}


@pytest.mark.parametrize(
    ("path", "ends", "num", "scale", "values"),
    [
        ("mutation.rate", (1e-30, 1e-2), 29, "log", [float(f"1e{n}") for n in range(-30, -1)]),
        ("viability.b", (-0.3, 0.1), 5, "linear", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("viability.b", (-1, -100), 3, "log", [-1, -10, -100]),
        ("viability.b", (1e-20, 1), 4, "linear", [1e-20, 0.333333333333, 0.666666666667, 1]),
        ("drift.size", (10, 100), 3, "log", [10, 32, 100]),
    ],
)
def test_range_values_can_be_typed(path, ends, num, scale, values):
    steps = {"from": ends[0], "to": ends[1], "num": num, "scale": scale}
    axis = sweep_from_dict(TIME | {"grid": {path: steps}}).axes[0]
    assert (axis.values.tolist(), axis.scale) == (values, scale)


def test_rounding_agrees_with_decimal_formatting():
    values = 10 ** np.random.default_rng(0).uniform(-40, 40, 2000)
    assert rounded(values).tolist() == [float(f"{value:.11e}") for value in values]


def sampled(num, ranges, **more):
    sweep = sweep_from_dict(TIME | {"sample": {"num": num, "ranges": ranges, **more}})
    return {name: column.values.tolist() for name, column in sweep.axes[0].columns.items()}


RANGES = {"viability.b": {"from": 0, "to": 1}, "mutation.rate": {"from": 1e-8, "to": 1}}


def test_a_sobol_design_keeps_its_points():
    few, many = sampled(10, RANGES), sampled(50, dict(reversed(RANGES.items())))
    assert few == {name: values[:10] for name, values in many.items()}
    assert few != sampled(10, RANGES, seed=1)


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_a_design_fills_every_stratum(method):
    ranges = {
        "mutation.rate": {"from": 1e-8, "to": 1, "scale": "log"},
        "loci": {"from": 1, "to": 4},
    }
    design = sampled(8, ranges, method=method)
    assert sorted(np.floor(np.log10(design["mutation_rate"]))) == list(range(-8, 0))
    assert sorted(design["loci"]) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_warnings_come_once_for_a_sweep():
    sweep = sweep_from_dict(
        TIME
        | {
            "initial": {"A1/A1": 3, "A2/A2": 1},
            "schedule": [{"at": 101, "set": {"viability.b": 1}}],
            "migration": {"source": "uniform", "pulses": [{"at": 100, "fraction": 0.1}]},
            "grid": {"loci": [1, 2]},
        }
    )
    assert sweep.warnings == [
        "initial: the weights sum to 4, not 1, and are normalised",
        "schedule.0.at: 101 lies after the end of the run (100), so it never happens",
        "schedule.0.set: its viability still decides the default target, and so the wait time, "
        "since the target is the fittest under the last scheduled settings, even those after the "
        "end; give `analysis.target`, or remove the entry",
    ]


def test_the_description_ignores_spelling_and_follows_content(tmp_path):
    def described(keys):
        return sweep_from_dict(TIME | keys, tmp_path).description

    (tmp_path / "v.csv").write_text("A1/A2,0.5\n")
    inline = described({"viability": TABLE, "grid": {"reproduction.rate": [1, 2]}})
    from_file = {"viability": {"file": "v.csv", "default": 1.0}}
    assert described(from_file | {"grid": {"reproduction.rate": [1.0, 2.0]}}) == inline
    assert inline["viability"] == TABLE
    assert inline["grid"] == {"reproduction.rate": [1, 2]}

    swept = {"viability": {"default": 1}, "grid": {"viability.file": ["v.csv"]}}
    before = described(swept)
    (tmp_path / "v.csv").write_text("A1/A2,0.6\n")
    assert described(swept) != before


def test_a_million_points_are_one_block_in_little_memory():
    steps = {"from": 0.01, "to": 0.1, "num": 100}
    grid = dict.fromkeys(("mutation.rate", "viability.b", "viability.a"), steps)
    tracemalloc.start()
    sweep = sweep_from_dict(TIME | {"viability": {"c": 0.5}, "grid": grid})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [len(block.rows) for block in sweep.blocks()] == [1_000_000]
    assert peak < 200e6
    assert len(str(sweep.description)) < 2000


def test_importing_evo_and_reading_a_point_load_nothing_heavy():
    code = """
import sys, evo, evo.config.errors
assert not {"numpy", "pydantic"} & set(sys.modules)
evo.config.sweep_from_dict({"time": {"end": 1}})
assert not {"scipy", "pandas", "ruamel.yaml", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


FULL = TIME | {
    "alleles": [2, 2],
    "viability": TABLE,
    "mutation": {"kind": "matrix", "rates": [[0, 1], [1, 0]], "rate": 0.01},
    "recombination": {"segments": [{"from": 1, "to": 1, "probability": 0.5}]},
    "initial": {"hardy_weinberg": {"A1": 1}},
    "dynamics": "discrete",
    "migration": {"source": {"A1/A1": 1}, "pulses": [{"at": 1, "fraction": 0.1}]},
    "schedule": [{"at": 1, "set": {"viability.default": 0.9, "mutation": {"kind": "stepwise"}}}],
    "forcing": {"viability.default": SINE},
    "analysis": {"target": ["A1/A1"]},
    "grid": {"migration.rate": {"from": 0, "to": 0.1, "num": 2}, "solver": {"x": {"rtol": 1e-9}}},
    "cases": [{"analysis.onset": 0.2, "viability.values.A1/A1": 0.8}],
}
_PLACES = sorted(
    {
        tuple(path[:n])
        for path in (text.split(".") for text, _ in leaves(FULL))
        for n in range(1, len(path) + 1)
    }
)
_ODD = [None, True, -1, 0, 2.5, 1e308, float("nan"), 10**400, "", "x", "A1/A1", "{}", [], {}]
_ODD += [[[1]], [None], ["x"], {"x": 1}, {"file": 1}, {"kind": []}, {"from": 1}, [{"x": 1}]]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(_PLACES), st.sampled_from(_ODD), st.booleans())
def test_any_value_anywhere_gives_a_sweep_or_a_message(place, value, swept):
    keys = copy.deepcopy(FULL)
    node, parts = keys, list(place)
    if swept:
        keys["grid"][".".join(place)], parts = [value], []
    while parts:
        names = list(node) if isinstance(node, dict) else list(range(len(node)))
        name = next(n for n in names if str(n).split(".")[: len(parts)] == parts[: _size(n)])
        parts = parts[_size(name) :]
        if not parts:
            node[name] = value
        node = node[name]
    try:
        sweep = sweep_from_dict(keys)
    except StudyError as error:
        assert "\n" not in str(error)
    else:
        assert sweep.description["digest"]
        numbers = [x for b in sweep.blocks() for _, x in leaves(b.spec) if np.isrealobj(x)]
        assert all(np.isfinite(x).all() for x in numbers if isinstance(x, float | np.ndarray))


def _size(name):
    return str(name).count(".") + 1
