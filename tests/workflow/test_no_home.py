"""A user who has no home folder."""

import os
import tempfile
from pathlib import Path

import pytest

from tests.report.made_up import read_csv
from tests.workflow.ordinary_user import OrdinaryUser
from tests.workflow.project import WAIT_TIMES, fig3


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_a_run_keeps_its_caches_in_the_results_folder_and_removes_them():
    sweep = fig3([1e-2], keep="summary", analysis={"entropy_production": False})
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        OrdinaryUser(Path(folder)).project(EVO_CACHE_DIR="") as project,
    ):
        project.write(a=sweep)
        done = project.run()
        (wait,) = read_csv(project.results / "a/summary.csv")["wait_time"]
        assert wait == pytest.approx(WAIT_TIMES[1e-2], abs=5e-4)
        assert not list(project.results.rglob("*.bin"))
    (warning,) = (line for line in done.stderr.splitlines() if "warning" in line.lower())
    assert "set EVO_CACHE_DIR" in warning and "Report:" in done.stdout
