"""Which points the audit takes, and at which times it compares them."""

import numpy as np
import pytest

from evo.config import sweep_from_dict
from evo.model.space import space_of
from evo.store.layout import layout_of
from evo.store.planning.wanted_points import wanted_of
from tests.workflow.project import fig3


def wanted(points, **changes):
    rates = np.geomspace(1e-8, 1e-3, points).tolist()
    sweep = sweep_from_dict(fig3(rates, **{"solver": {}} | changes))
    return wanted_of(sweep, layout_of(sweep, (block.spec for block in sweep.blocks())))


def audited(points):
    return points.samples["audit"].layout.axes["point"].values


@pytest.fixture
def costs(monkeypatch):
    """Sets the estimate: seconds a block and a point, and four times that to audit."""

    def set_to(block, point):
        def estimate(spec, size, _):
            return np.full(size, (block / size + point) * (4 if "audit" in spec else 1))

        monkeypatch.setattr("evo.store.planning.spot_checks.estimate_seconds", estimate)

    return set_to


@pytest.mark.parametrize(
    ("points", "block", "point", "count"),
    [
        (40, 0, 1e-4, 32),
        (40, 0, 0.003, 8),  # a tenth of a second
        (410, 0, 0.01, 10),  # a tenth of the sweep
        (410, 0.05, 0.01, 5),  # what the batch costs is paid in full, however few its points
        (2000, 0, 0.01, 32),
        (3, 0, 100, 1),
    ],
)
def test_the_audit_takes_the_lowest_keys_that_its_budget_allows(costs, points, block, point, count):
    costs(block, point)
    sweep = wanted(points)
    assert audited(sweep).tolist() == sorted(np.argsort(sweep.keys[:, 0])[:count])


def test_a_number_that_is_asked_for_ignores_the_budget(costs):
    costs(0, 100)
    assert len(audited(wanted(40, solver={"audit": 7}))) == 7
    assert not wanted(40, solver={"audit": 0}).samples


def test_each_block_that_the_audit_touches_counts_against_the_whole_sweep(costs):
    costs(0.01, 0.01)
    grid = {"alleles": [3, 4, 5], "mutation.rate": np.geomspace(1e-8, 1e-3, 300).tolist()}
    sweep = wanted(1, grid=grid)
    assert len(sweep.samples["audit"].blocks()) == 3
    # Of 0.903 s, the blocks take 0.12 and each point 0.04.
    assert audited(sweep).tolist() == sorted(np.argsort(sweep.keys[:, 0])[:19])


def test_the_audit_of_a_large_model_skips_output_times_but_not_the_last():
    def times(loci):
        keys = {"alleles": 2, "loci": loci, "time": {"end": 2000, "points": 2001}}
        ((spec, _),) = wanted(1, keep="summary", **keys).samples["audit"].blocks()
        assert len(spec["times"]) * space_of(spec).state_size <= 4e6
        return spec["times"]

    assert times(2) == list(range(2001))
    assert times(6) == list(range(0, 2001, 2))
