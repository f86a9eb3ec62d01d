"""evo installed as a user would, on each supported Python, with an empty cache of kernels.

Each way of installing runs another study, and together they compile every kernel.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.workflow.project import ROOT, TIMEOUT, copy_checkout, fig3

pytestmark = pytest.mark.pythons

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SUPPORTED = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))

#: A2/A2 starts at 0.01. Without mating it grows logistically, at the rate 0.1.
LOGISTIC = {
    "viability": {"values": {"A2/A2": 1, "A1/A2": 0.95, "A1/A1": 0.9}},
    "initial": {"A1/A1": 0.99, "A2/A2": 0.01},
    "analysis": {"entropy_production": False},
    "time": {"end": 600, "points": 4},
}


#: The kernels of large genomes. Neutral mutation relaxes at twice its rate.
LARGE = """
import evo
keys = dict(loci=6, mutation={"rate": 0.1}, analysis={"entropy_production": False})
found = evo.simulate(keys | {"time": {"times": [1]}})
assert abs(found.leading_eigenvalue + 0.2) < 1e-9 and found.gp_margin > 0
"""
#: The kernels of the general equation. Selfing at 1/2 leaves 1/3 of the plants heterozygous.
SELFING = """
import evo
found = evo.simulate({"reproduction": {"selfing": 0.5}, "time": {"times": [100]}})
assert abs(found.final_heterozygosity - 1 / 3) < 1e-7 and found.final_entropy_production > 0
"""


def call(*command, cwd=None, **variables):
    own = ("PYTHONPATH", "MAKEFLAGS", "PYTHON")
    variables |= {"PIP_NO_COMPILE": "0"}  # pip reads 0 as "no"
    variables = {key: value for key, value in os.environ.items() if key not in own} | variables
    done = subprocess.run(
        command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def find_python(version):
    """On the PATH, or among pyenv's. pyenv's shims exist for versions that are not switched on."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    places = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, places):
        if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return python
    pytest.skip(f"Python {version} was not found on this machine, and so was not tested")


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


def summary(folder, sweep):
    return pd.read_csv(folder / "results" / sweep / "summary.csv")


def write(folder, **sweeps):
    folder.mkdir(exist_ok=True)
    (folder / "study.yaml").write_text(json.dumps({"sweeps": sweeps}))
    return folder


def by_make(python, clone, cache):
    rates = {"reproduction.rate": [0, 1e4]}
    write(clone, a=LOGISTIC | {"population": {"initial": 1}, "grid": rates})
    said = call("make", f"PYTHON={python}", "STUDY=study.yaml", cwd=clone, EVO_CACHE_DIR=cache)
    assert "Report: results/report.html" in said
    assert summary(clone, "a").takeover_time[0] == pytest.approx(45.951198501)  # 10 ln 99
    assert summary(clone, "a").final_target_frequency.tolist() == pytest.approx([1, 1])


def by_wheel(evo, folder, cache):
    call(evo, "init", folder)
    with (folder / "study.yaml").open("a") as study:
        moran = fig3([0], drift={"size": 1000}, initial={"A1/A1": 0.7, "AN/AN": 0.3})
        study.write(f"  moran: {json.dumps(moran)}\n")
    said = call(evo, "run", "study.yaml", "--cores", "1", cwd=folder, EVO_CACHE_DIR=cache)
    assert said == "Report: results/report.html\n"
    call(evo.with_name("python"), "-c", SELFING, cwd=folder, EVO_CACHE_DIR=cache)
    assert "70.78" in (folder / "results/wait_time/summary.csv").read_text()
    assert summary(folder, "moran").final_target_frequency[0] == 1
    # The profile is in the package, although the plugin is an extra.
    asked = [evo, "run", "study.yaml", "--profile", "slurm"]
    refusal = subprocess.run(asked, cwd=folder, capture_output=True, text=True)
    assert "needs evo's `slurm` extra" in refusal.stderr


def by_git(evo, folder, cache):
    """The odds of A2 are 1.1^(t + 1) / 99, and A2/A2 is at one half when they are 2.414."""
    sample = {"num": 2, "ranges": {"analysis.onset": {"from": 0.1, "to": 0.2}}}
    viability = {"values": {"A1/A1": 1, "A1/A2": 1.1, "A2/A2": 1.21}}
    write(folder, a=LOGISTIC | {"dynamics": "discrete", "viability": viability, "sample": sample})
    call(evo, "run", "study.yaml", cwd=folder, EVO_CACHE_DIR=cache)
    call(evo.with_name("python"), "-c", LARGE, cwd=folder, EVO_CACHE_DIR=cache)
    assert summary(folder, "a").takeover_time.tolist() == [57, 57]


def kernels():
    """The name of every kernel that Python calls."""
    source = "".join(path.read_text() for path in (ROOT / "evo").rglob("*.py"))
    named = set(re.findall(r'"(evo\.[\w.]+\.kernels\.\w+\.\w+)"', source))
    return named | set(re.findall(r'_KERNELS}\.(\w+)"', source))


@pytest.mark.parametrize("version", SUPPORTED)
def test_make_the_wheel_and_the_git_url_each_run_a_study(tmp_path, version):
    clone = copy_checkout(tmp_path / "clone")
    pip, evo = clone / ".venv/bin/pip", clone / ".venv/bin/evo"
    by_make(find_python(version), clone, tmp_path / "cache/make")
    assert call(clone / ".venv/bin/python", "-V").startswith(f"Python {version}.")
    shutil.rmtree(clone / "evo")

    # The oldest Python gets the oldest packages, from the wheel on.
    floors = [re.sub(",.*", "", each).replace(">=", "==") for each in PROJECT["dependencies"]]
    for package, run in ((wheel, by_wheel), (git_url, by_git)):
        requirement = package(copy_checkout(tmp_path / "source"))
        call(pip, "uninstall", "--yes", "evo-sweep")
        call(pip, "install", requirement, *floors * (version == SUPPORTED[0]))
        shutil.rmtree(tmp_path / "source")
        run(evo, tmp_path / f"my {package.__name__}", tmp_path / "cache" / package.__name__)

    compiled = {path.name.partition("-")[0] for path in tmp_path.glob("cache/*/*/*.bin")}
    assert len(kernels()) > 10
    assert not [name for name in kernels() if not any(each.endswith(name) for each in compiled)]
