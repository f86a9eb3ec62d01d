"""Text that looks like something else, and studies that run but may not mean what they say."""

import pytest

from evo.config import StudyError, load_study, sweep_from_dict


def test_text_stays_as_typed(tmp_path):
    (tmp_path / "1.10").write_text("genotype,2.50,2.5\nA1/A1,0.5,0.25\n")
    (tmp_path / "study.yaml").write_text("""
results: 1.10
report: {title: 2.50}
sweeps:
  file:
    time: {end: 50}
    viability: {file: 1.10, column: 2.50, default: 1}
    cases:
      - {case: 007, mutation.rate: &rate 1e-3}
      - {case: 2024_03, mutation.rate: 1e-4}
      - {case: *rate, mutation.rate: 1e-5}
      - {case: true, mutation.rate: 1e-6}
      - {case: null, mutation.rate: *rate}
  swept:
    time: {end: 50}
    viability: {file: 1.10, default: 1}
    grid: {viability.column: [2.50, 2.5]}
""")
    study = load_study(tmp_path / "study.yaml")
    assert (study.results, study.report["title"]) == ("1.10", "2.50")
    (cases,) = study.sweeps["file"].axes
    assert cases.values.tolist() == ["007", "2024_03", "1e-3", "true", "null"]
    assert cases.columns["mutation_rate"].values[-1] == 0.001
    found = [b.spec["viability"]["values"] for s in study.sweeps.values() for b in s.blocks()]
    assert [values["A1/A1"] for values in found] == [0.5, 0.25, 0.5]


def sweep(**keys):
    return sweep_from_dict({"time": {"end": 100}} | keys)


@pytest.mark.parametrize("label", ["step", "start", "stop", "n", "by", "count", "from"])
def test_only_a_number_has_a_range(label):
    (axis,) = sweep(grid={"mutation.kind": {"any": "uniform", label: "stepwise"}}).axes
    assert axis.values.tolist() == ["any", label]
    with pytest.raises(StudyError, match=f"The word '{label}' makes this axis a range"):
        sweep(grid={"mutation.rate": {"any": 0.1, label: 0.2}})


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"grid": {"viability.s": [-1, -2.5]}}, True),
        ({"viability": {"s": -0.6, "h": 2}}, True),
        ({"schedule": [{"at": 1, "set": {"viability.s": -2}}]}, True),
        ({"forcing": {"viability.s": {"amplitude": 0.6, "period": 9}}}, True),
        ({"viability": {"s": -1}}, False),
        ({"viability": {"s": -2.5}, "loci": 1}, False),
    ],
)
def test_negative_factors_at_several_loci(keys, warns):
    found = sweep(**{"loci": 2, "viability": {"s": -0.5}} | keys).warnings
    assert ["multiply to a positive viability" in text for text in found] == [True] * warns


@pytest.mark.parametrize(
    ("period", "rate", "warns"),
    [(2, 1, True), (1, 1, True), (0.2, 10, True), (2 / 3, 1, True), (4, 1, False), (2, 2, False)],
)
def test_forcing_that_is_zero_at_every_generation(period, rate, warns):
    keys = {"viability": {"s": 0}, "reproduction": {"rate": rate}}
    keys["forcing"] = {"viability.s": {"amplitude": 0.5, "period": period}}
    found = sweep(dynamics="discrete", **keys).warnings
    assert ["never acts" in text for text in found] == [True] * warns
    assert not sweep(**keys).warnings


@pytest.mark.parametrize(
    ("at", "then", "warns"),
    [
        (10.8, {"viability.s": 0}, True),
        (10.8, {"viability": {"kind": "quadratic", "c": 1}}, True),
        (11, {"viability.s": 0}, False),
        (10.8, {"viability.h": 0}, False),
    ],
)
def test_a_spell_between_two_generations(at, then, warns):
    schedule = [{"at": 10.2, "set": {"viability.s": 0.5}}, {"at": at, "set": then}]
    found = sweep(dynamics="discrete", viability={"s": 0}, schedule=schedule).warnings
    said = "schedule.0: its viability.s holds from t = 10.2 to 10.8"
    assert [text.startswith(said) for text in found] == [True] * warns
