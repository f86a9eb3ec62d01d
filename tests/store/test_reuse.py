"""Points that an earlier release stored, through the real command."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import evo
from evo.analysis.variables import Fate, Stability
from evo.store.files import StoreError, checksum
from evo.store.netcdf import open_file
from evo.store.shards import reuse
from evo.store.shards.shard import read_shard
from tests.store.test_store import FORMAT_1
from tests.workflow.project import WAIT_TIMES, fig3

FALSE_VERDICTS = FORMAT_1.with_name("format_2_verdicts")
SWEEP = fig3([1e-2, 1e-3, 1e-4], time={"end": 400, "points": 3}, keep="genotypes")


@pytest.fixture
def upgraded(project):
    """The store holds two of the three points, from release 0.1.0."""
    shutil.copytree(FORMAT_1 / "store", project.results / "store")
    project.write(a=SWEEP)
    return project


def test_an_upgrade_is_announced_with_its_cost_and_the_way_out(upgraded):
    plan = upgraded.plan()
    assert plan["to_run"] == 3
    assert "2 points stored by other numerical code" in plan["warnings"][0]
    assert "processor time. With --reuse" in plan["warnings"][0]


def test_reused_points_keep_their_bits_and_lose_what_was_corrected(upgraded):
    done = upgraded.collect("a", options=["--reuse"])
    assert "2 stored (2 reused from other code), 1 to run" in done.stderr
    assert re.search("The reused points lack .*fate", done.stderr)
    with evo.open_results(upgraded.results, "a") as now, evo.open_results(FORMAT_1, "fig3") as then:
        old = now.sel(mutation_rate=then.mutation_rate)
        np.testing.assert_array_equal(old.frequency, then.frequency)
        assert now.wait_time.values == pytest.approx([*WAIT_TIMES.values()], abs=5e-4)
        assert now.stability.values.tolist() == [Stability.UNKNOWN, 0, Stability.UNKNOWN]
        assert now.fate.values.tolist() == [Fate.UNKNOWN, Fate.TOOK_OVER, Fate.UNKNOWN]
        assert now.gp_margin.isnull().values.tolist() == [True, False, True]
        origins = [json.loads(now.origins)[int(n)] for n in now.origin.values]
        assert origins[0] == origins[2] != origins[1]
        assert origins[0]["engine_fingerprint"] == then.engine_fingerprint
        assert origins[0]["versions"] == json.loads(then.versions)
    upgraded.evo("clean", "study.yaml", "--yes")
    assert json.loads(upgraded.evo("plan", "study.yaml", "--reuse", "--json").stdout)["stored"] == 3


@pytest.mark.slow
def test_a_reused_point_that_disagrees_stops_the_run_until_it_is_solved_again(upgraded):
    (shard,) = upgraded.shards()
    with open_file(shard, "a") as file:
        file["wait_time"][:] = 1.001 * file["wait_time"][:]
    shard.rename(shard.with_stem(checksum(shard)))
    said = upgraded.collect("a", options=["--reuse"], status=1).stderr
    assert "mutation_rate=0.01: wait_time was 22.53" in said
    assert not (upgraded.results / "a/summary.nc").exists()
    upgraded.collect("a")
    summary = xr.load_dataset(upgraded.results / "a/summary.nc")
    assert "origin" not in summary and (summary.stability == Stability.STABLE).all()


@pytest.mark.parametrize(("factor", "agrees"), [(1, True), (1.5, False)])
def test_drift_is_compared_on_average(factor, agrees):
    old, new = np.random.default_rng(1).exponential(size=(2, 1000))
    values = {"wait_time": old}, {"wait_time": factor * new, "status": np.zeros(1000, int)}
    if agrees:
        assert reuse.compare("a", *values, True, 1, str) is None
    else:
        with pytest.raises(StoreError, match="wait_time is now higher in"):
            reuse.compare("a", *values, True, 1, str)


@pytest.mark.slow
def test_no_false_verdict_of_the_last_release_is_reused(project):
    shutil.copytree(FALSE_VERDICTS / "store", project.results / "store")
    shutil.copy(FALSE_VERDICTS / "study.yaml", project.folder)
    names = "slow_growth", "narrow_basin", "weak_threshold", "large_fitness", "nothing_to_fix"
    said = project.collect(*names, options=["--reuse"]).stderr
    assert "1 stored (1 reused from other code), 5 to run" in said
    assert "5 points of an earlier release cannot be reused" in said
    growth, basin, threshold, fitness, drift = (
        xr.load_dataset(project.results / name / "summary.nc") for name in names
    )
    assert (growth.fate, growth.stability) == (Fate.UNKNOWN, Stability.UNKNOWN)
    assert basin.fate == fitness.fate == Fate.TOOK_OVER
    assert threshold.threshold == pytest.approx(1e-4)
    assert drift.fixation_time.isnull().all()


def test_an_audited_folder_of_the_last_release_is_reused_with_its_moran_paths(project):
    audited = FORMAT_1.with_name("format_2_audit")
    shutil.copytree(audited / "store", project.results / "store")
    shutil.copy(audited / "study.yaml", project.folder)
    shards = [xr.load_dataset(path) for path in (audited / "store").iterdir()]
    assert any(shard.attrs.get("purpose") == "audit" for shard in shards)
    said = project.collect("moran", "selfing", options=["--reuse"]).stderr
    assert "102 stored (102 reused from other code), 0 to run" in said
    before = np.hstack([shard.wait_time for shard in shards if "fixation_time" in shard])
    after = xr.load_dataset(project.results / "moran/summary.nc").wait_time
    np.testing.assert_array_equal(np.sort(after), np.sort(before))


@pytest.mark.parametrize("schedule", [[], [{"at": 90, "set": {"mutation.rate": 0.1}}]])
def test_an_old_never_is_not_kept_where_a_run_stopped_before_its_schedule(tmp_path, schedule):
    stored = (FALSE_VERDICTS / "store").iterdir()
    (original,) = (path for path in stored if "fixation_time" in read_shard(path).variables)
    path = Path(shutil.copy(original, tmp_path))
    with open_file(path, "a") as file:
        file["fate"][:], file["fixation_time"][:] = Fate.NEVER, np.nan
        file.blocks = json.dumps([{"drift": {"stop": True}, "schedule": schedule, "forcing": {}}])
    assert (read_shard(path).read()[1] == (not schedule)).all()
