"""Two studies in one folder, and a second terminal."""

import json
import os
import signal

import pytest

from tests.workflow.project import fig3, many_points, wait_until

pytestmark = pytest.mark.slow


def test_a_second_study_warns_of_what_it_replaces_and_spares_the_firsts_points(project):
    project.write(a=fig3(keep="summary"))
    first = (project.folder / "study.yaml").rename(project.folder / "first.yaml")
    project.evo("run", first.name, "--", "results/a/summary.nc")
    project.write(a=fig3([1e-5], keep="summary"))
    assert "replaces what first.yaml wrote in results: the sweep a" in project.collect("a").stderr

    def stored():
        return json.loads(project.evo("plan", first.name, "--json").stdout)["stored"]

    assert "Keeping the points of" in project.evo("clean", "study.yaml", "--yes").stdout
    assert stored() == 3
    project.evo("clean", "study.yaml", "--yes", "--all")
    assert (stored(), project.plan()["stored"]) == (0, 1)


def test_status_follows_a_run_and_writes_nothing(project):
    def status():
        found = json.loads(project.evo("status", "study.yaml", "--json").stdout)
        assert sum(found[x] for x in ("done", "running", "waiting", "failed")) == found["points"]
        return found

    project.write(a=many_points(300_000))
    assert status()["waiting"] == 300_000 and not project.results.exists()
    process = project.start("evo", "run", "study.yaml", "--cores", 1)
    wait_until(project.shards, process)
    during = status()
    assert during["under_way"] and during["done"] and during["waiting"] and during["seconds_left"]
    os.killpg(process.pid, signal.SIGINT)
    project.finish(process, 130)
    files = {path: path.stat().st_mtime_ns for path in project.results.rglob("*")}
    after = status()
    assert (after["under_way"], after["running"], after["seconds_left"]) == (False, 0, None)
    assert after["done"] == project.plan()["stored"] > 0
    assert files == {path: path.stat().st_mtime_ns for path in project.results.rglob("*")}
