"""Planning, shards, collect and clean with the real solver, without Snakemake."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from evo.config import load_study
from evo.config.errors import StudyError
from evo.store.datasets.collect import collect
from evo.store.datasets.in_memory import solve_in_memory
from evo.store.datasets.reading import open_results
from evo.store.files import StoreError
from evo.store.folder import Checksums, Results
from evo.store.planning.clean import find_surplus, remove_surplus
from evo.store.planning.packing import sizing
from evo.store.planning.plan import make_plan
from evo.store.provenance import provenance
from evo.store.shards import shard
from evo.store.shards.gather import DamagedShard, Sources, verified
from evo.store.shards.inventory import take_inventory
from tests.workflow.project import WAIT_TIMES, fig3, many_points

FORMAT_1 = Path(__file__).with_name("format_1")
LOCAL = sizing(2, cluster=False)


def plan_of(project, limits=LOCAL, **sweeps):
    project.write(**sweeps)
    return make_plan(load_study(project.folder / "study.yaml"), Results(project.results), limits)


def fill(project, limits=LOCAL, **sweeps):
    plan = plan_of(project, limits, **sweeps)
    for number, packed in enumerate(plan.shards):
        task = shard.Task(packed.kind.keep, [part for n, part in plan.parts() if n == number])
        shard.solve_shard(plan.results.store, task, provenance())
    return plan


def collected(project, plan, name="a", **options):
    wanted = plan.sweeps[name].wanted
    folder = project.results / name
    outcome = collect(
        wanted.layout,
        Sources(verified(project.shards()), wanted.keys),
        folder,
        provenance(),
        **options,
    )
    with open_results(project.results, name) as dataset:
        return outcome, dataset.load()


@pytest.mark.parametrize("bytes_at_once", [1, 100_000, 10**9])
def test_collect_equals_memory_whatever_the_history_and_slab(project, monkeypatch, bytes_at_once):
    monkeypatch.setattr(shard, "BYTES_AT_ONCE", bytes_at_once)
    grid = {"mutation.rate": [1e-2, 1e-3, 1e-4], "loci": [1, 2], "alleles": [2, 3]}
    base = {"keep": "genotypes", "time": {"end": 50, "points": 6}}
    fill(project, a=fig3(**base, grid={"alleles": [3, 2], "mutation.rate": [1e-4, 1e-5, 1e-2]}))
    plan = fill(project, a=fig3(**base, grid=grid))
    assert plan.sweeps["a"].to_run == 8
    _, dataset = collected(project, plan, bytes_at_once=bytes_at_once)
    xr.testing.assert_identical(dataset, solve_in_memory(plan.study.sweeps["a"]))
    assert np.allclose(dataset.frequency.sum("genotype"), 1)


def test_a_sweep_with_no_axis_has_scalars(project):
    sweep = fig3(keep="genotypes")
    del sweep["grid"]
    _, dataset = collected(project, fill(project, a=sweep))
    assert dataset.wait_time.dims == ()
    assert dataset.wait_time == pytest.approx(WAIT_TIMES[1e-4], abs=5e-4)
    assert len((project.results / "a/summary.csv").read_text().splitlines()) == 2


def test_equal_cases_are_solved_once_and_keep_their_rows(project):
    (project.folder / "cases.csv").write_text("mutation.rate\n0.01\n0.001\n0.01\n")
    sweep = fig3(cases="cases.csv")
    del sweep["grid"]
    plan = fill(project, a=sweep)
    assert (plan.sweeps["a"].to_run, plan.shards[0].points) == (3, 2)
    _, dataset = collected(project, plan)
    assert dataset.wait_time.dims == ("case",)
    expected = [WAIT_TIMES[rate] for rate in dataset.coords["mutation_rate"].values]
    assert dataset.wait_time.values == pytest.approx(expected, abs=5e-4)


def test_the_population_is_kept_only_where_it_is_followed(project):
    followed = fig3([1e-4], population={"initial": 100, "crowding": 0.001})
    plan = fill(project, a=followed, b=fig3([1e-4]))
    assert collected(project, plan)[1].population.sel(time=0) == pytest.approx(100)
    assert "population" not in collected(project, plan, "b")[1]


def test_a_point_that_two_sweeps_want_is_solved_once_at_the_richer_keep(project):
    plan = fill(project, a=fig3(keep="summary"), b=fig3([1e-3], keep="genotypes"))
    assert {(s.kind.keep, s.points) for s in plan.shards} == {
        ("summary", 2),
        ("genotypes", 1),
    }
    assert len(plan.sweeps["a"].shards[""].solved_by) == 2
    assert plan_of(project, a=fig3()).sweeps["a"].reasons == {"keep_raised": 2}


def test_more_replicates_solve_only_the_new_ones(project):
    def drifting(replicates):
        return fig3([1e-2], drift={"size": 20, "replicates": replicates, "seed": 1})

    _, few = collected(project, fill(project, a=drifting(3)))
    plan = fill(project, a=drifting(5))
    assert plan.sweeps["a"].to_run == 2
    xr.testing.assert_equal(collected(project, plan)[1].isel(replicate=slice(3)), few)


def test_a_caveat_is_one_warning_for_the_sweep(project):
    outcome, dataset = collected(project, fill(project, a=fig3(grid={"viability.c": [0, 0.5, 1]})))
    (warning,) = outcome.warnings
    assert "viability is above 1" in warning and "(2 of 3 points)" in warning
    assert json.loads(dataset.warnings) == [warning]
    assert "death_rates_shifted" in (project.results / "a/summary.csv").read_text()


def test_collect_verifies_what_it_reads(project):
    plan = fill(project, a=fig3())
    with project.shards()[0].open("r+b") as file:
        file.seek(-9, os.SEEK_END)
        file.write(b"bit rot")
    with pytest.raises(DamagedShard, match=project.shards()[0].name):
        collected(project, plan)
    assert not list(project.results.glob("a/*"))


def test_shards_are_even_and_sized_for_where_they_run(project):
    here = [s.seconds for s in plan_of(project, a=many_points(200_000)).shards]
    assert len(here) % 2 == 0 and max(here) <= 10.01 and max(here) / min(here) < 1.05
    slow = many_points(2000) | {"loci": 4, "alleles": 3}
    there = [s.seconds for s in plan_of(project, sizing(100, cluster=True), a=slow).shards]
    assert min(there) > 60 and max(there) < 700


def test_too_much_output_is_refused(project):
    with pytest.raises(StudyError, match=r"sweeps\.a: the datasets would take .* TB.*lower `keep`"):
        plan_of(
            project, a=many_points(10**6) | {"keep": "series", "time": {"end": 1, "points": 10**5}}
        )


def test_clean_keeps_one_copy_of_each_needed_point(project):
    fill(project, a=fig3(keep="summary"))
    plan = fill(project, a=fig3([1e-3, 1e-5], keep="genotypes"))
    _, before = collected(project, plan)
    plan = plan_of(project, a=fig3([1e-3], keep="genotypes"), b=fig3([1e-2, 1e-3], keep="summary"))
    surplus = find_surplus(plan.study, plan.results, plan.checksums)
    assert sum(item.points for item in surplus) == 3
    remove_surplus(surplus, plan.results, plan.checksums)
    assert not find_surplus(plan.study, plan.results, plan.checksums)
    xr.testing.assert_equal(collected(project, plan)[1], before.sel(mutation_rate=[1e-3]))
    assert not make_plan(plan.study, plan.results, LOCAL).shards


def test_files_of_different_runs_are_not_merged(project):
    collected(project, fill(project, a=fig3()))
    collected(project, fill(project, b=fig3([1e-2])), "b")
    (project.results / "b/series.nc").replace(project.results / "a/series.nc")
    with pytest.raises(StoreError, match="different runs"):
        open_results(project.results, "a")
    with pytest.raises(FileNotFoundError, match="it holds a, b"):
        open_results(project.results, "c")


def test_results_of_format_1_always_open(project):
    """The folder was written by evo 0.1.0 from its study.yaml. Never write it again."""
    shutil.copytree(FORMAT_1, project.results)
    results = Results(project.results)
    with open_results(results.root, "fig3") as dataset:
        released = dataset.load()
    assert released.wait_time.values == pytest.approx(
        [WAIT_TIMES[1e-2], WAIT_TIMES[1e-4]], abs=5e-4
    )
    assert released.frequency.sel(time=0, genotype="A1/A2").values == pytest.approx([0.4, 0.4])
    inventory = take_inventory(results, Checksums(results))
    assert not inventory.damaged and [shard.points for shard in inventory.shards] == [2]

    # The study's points must still have the keys that they were stored under.
    plan = make_plan(load_study(results.root / "study.yaml"), results, LOCAL)
    assert "new" not in plan.sweeps["fig3"].reasons
    np.testing.assert_array_equal(collected(project, plan, "fig3")[1].frequency, released.frequency)


def test_another_release_of_numpy_makes_only_drift_points_stale(project, monkeypatch):
    sweeps = {"a": fig3(), "b": fig3([0], dynamics="discrete", drift={"size": 9}, reproduction={})}
    other = provenance() | {"versions": json.dumps({"numpy": "1.0.0"})}
    monkeypatch.setitem(fill.__globals__, "provenance", lambda: other)
    fill(project, **sweeps)
    found = plan_of(project, **sweeps).sweeps
    assert (found["a"].reasons, found["b"].reasons) == ({}, {"code_changed": 1})
