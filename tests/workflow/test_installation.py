"""evo installed as a user would, into a clean environment outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.workflow.project import ROOT, TIMEOUT, copy_checkout

pytestmark = pytest.mark.slow


def call(*command, cwd=None):
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", source)  # the wheel, from the sdist
    return str(next(source.glob("dist/evo_sweep-*.whl")))


def git_url(source):
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call(
        "git", "-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-mx", cwd=source
    )
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_init_and_run_make_a_report(environment, tmp_path, package):
    pip, evo = environment / "pip", environment / "evo"
    requirement = package(copy_checkout(tmp_path / "source"))
    call(pip, "uninstall", "--yes", "evo-sweep")
    call(pip, "install", "--no-compile", "-c", ROOT / "requirements/run.txt", requirement)
    (tmp_path / "source").rename(tmp_path / "gone")

    call(evo, "init", "my study", cwd=tmp_path)
    folder = tmp_path / "my study"
    assert call(evo, "run", "study.yaml", cwd=folder) == "Report: results/report.html\n"
    assert "wait_time" in (folder / "results/report.html").read_text()
    assert "70.78" in (folder / "results/wait_time/summary.csv").read_text()

    # The profile is in the package, although the plugin is an extra.
    asked = [evo, "run", "study.yaml", "--profile", "slurm"]
    refusal = subprocess.run(asked, cwd=folder, capture_output=True, text=True)
    assert "needs evo's `slurm` extra" in refusal.stderr
