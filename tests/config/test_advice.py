"""What a sweep says of itself: its description, its warnings and its refusals."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from evo.config import StudyError, sweep_from_dict
from evo.model.alleles import haplotype_frequencies
from evo.model.founders import whole_individuals
from evo.model.initial import distribution
from evo.model.space import diploid

SINE = {"amplitude": 0.1, "period": 5}


def sweep(folder=None, **keys):
    return sweep_from_dict({"time": {"end": 10}} | keys, folder)


def test_a_data_frame_keeps_its_index():
    frame = pd.DataFrame({"mutation.rate": [0.1, 0.2], "loci": [1, 2]}, index=["slow", "fast"])
    assert sweep(cases=frame).axes[0].values.tolist() == ["slow", "fast"]
    assert sweep(cases=frame.assign(id=["a", "b"])).axes[0].values.tolist() == ["a", "b"]
    assert sweep(cases=frame.set_axis([7, 7])).axes[0].values.tolist() == [0, 1]
    (axis,) = sweep(cases=frame.set_index("mutation.rate", append=True)).axes
    assert axis.values.tolist() == ["slow", "fast"]
    assert axis.columns["mutation_rate"].values.tolist() == [0.1, 0.2]
    with pytest.raises(StudyError, match="'loci' is repeated"):
        sweep(cases=frame.set_axis(["loci", "loci"], axis=1))


def test_swept_files_are_described_each_and_not_as_fixed(tmp_path):
    (tmp_path / "a.csv").write_text("A1/A1,1\nA1/A2,0.5\n")
    (tmp_path / "b.tsv").write_text("A1/A1\t1\nA1/A2\t0.25\n")
    tables = {"a.csv": {"A1/A1": 1, "A1/A2": 0.5}, "b.tsv": {"A1/A1": 1, "A1/A2": 0.25}}
    base = {"kind": "table", "default": 1}
    grid = {"viability.file": [*tables], "initial.file": [*tables]}
    found = sweep(tmp_path, viability=base, grid=grid).description
    assert (found["viability"], "initial" in found) == (base, False)
    assert found["grid"] == dict.fromkeys(grid, tables)
    cases = [{"migration.source.file": name} for name in tables]
    found = sweep(tmp_path, cases=cases).description
    assert found["migration"] == {"rate": 0, "pulses": []}
    assert found["cases"]["tables"] == {"migration.source.file": tables}
    grid = {"viability": {"one": base}, "viability.file": [*tables]}
    alternative = sweep(tmp_path, grid=grid).description["grid"]["viability"]["one"]
    assert "A1/A2" not in alternative["values"]


def test_defaults_that_follow_a_swept_key_are_not_described_as_fixed():
    found = sweep(grid={"viability.kind": ["quadratic", "spin_glass"], "alleles": [2, [2, 3]]})
    assert {"viability", "loci"}.isdisjoint(found.description)


def test_a_weight_that_rounds_to_nobody_gets_a_warning():
    initial = {"A1/A1": 0.999, "A1/A2": 0.001}
    sweep_of = partial(sweep, analysis={"target": ["A2"]})
    (warning,) = sweep_of(initial=initial, grid={"drift.size": [10_000, 600, 100]}).warnings
    assert "A1/A2 at a frequency of 0.001 rounds to 0 of 100 individuals" in warning
    assert (
        sweep_of(initial=initial | {"A2/A2": 0}, grid={"drift.size": [10_000, 600]}).warnings == []
    )


@pytest.mark.parametrize("paired", [False, True])
def test_that_warning_agrees_with_the_engine(paired):
    space, random, outcomes = diploid(3), np.random.default_rng(0), set()
    labels = space.haplotype_labels if paired else space.genotype_labels
    for size in range(1, 40):
        weights = dict(zip(labels, random.integers(1, 6, len(labels)) ** 2, strict=True))
        made = sweep(
            alleles=3,
            initial={"hardy_weinberg": weights} if paired else weights,
            drift={"size": size, "replicates": 2},
        )
        state = distribution(space, next(made.blocks()).spec["initial"], 1) * space.orderings
        streams = [*map(np.random.PCG64, range(300))]
        counts = whole_individuals(space, state.repeat(300, 0), np.full(300, size), streams)
        lost = not (haplotype_frequencies(space, 1.0 * counts) if paired else counts).all()
        assert any(" to 0 of " in warning for warning in made.warnings) == lost
        outcomes.add(lost)
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    ("at", "key", "analysis", "warned"),
    [
        (11, "viability.b", {}, True),
        (10, "viability.b", {}, False),
        (11, "mutation.rate", {}, False),
        (11, "viability.b", {"target": "A1/A1"}, False),
    ],
)
def test_a_late_viability_is_said_to_decide_the_target(at, key, analysis, warned):
    warnings = sweep(schedule=[{"at": at, "set": {key: 0.1}}], analysis=analysis).warnings
    assert any("give `analysis.target`" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"grid": {"mutation": {"rate": [1e-4, 1e-3]}}}, "write `mutation.rate: [...]`"),
        ({"grid": {"drift": {"size": {"from": 1, "to": 2, "num": 2}}}}, "`drift.size: [...]`"),
        ({"grid": {"initial": {"hardy_weinberg": {"A1": [1]}}}}, "`initial.hardy_weinberg.A1: ["),
        ({"grid": {"mutation_rate": [0.1]}}, "did you mean 'mutation.rate'?"),
        ({"cases": [{"initial_hardy_weinberg_A1": 1}]}, "mean 'initial.hardy_weinberg.A1'?"),
        ({"initial": {"A1": 0.9, "A2": 0.1}}, "write {hardy_weinberg: {A1: ...}}"),
        ({"fitness": {"b": 1}}, "did you mean 'viability'?"),
        ({"grid": {"fitness.b": [1]}}, "did you mean 'viability'?"),
        ({"population": {"size": 1000}}, "`drift.size`"),
        ({"grid": {"population.size": [1000]}}, "`drift.size`"),
        (
            {"viability": {"s": 0.1}, "forcing": {"viability.b": SINE}},
            "`kind: multiplicative` has no `b`; force viability.s or viability.h",
        ),
        ({"forcing": {"migration.rate": SINE}}, "has no value to add the sine to"),
    ],
)
def test_a_likely_slip_is_told_its_mend(keys, says):
    with pytest.raises(StudyError) as error:
        sweep(**keys)
    assert says in str(error.value)
