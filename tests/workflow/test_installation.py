"""evo installed as a user would, on each supported Python.

In a fresh environment, with the oldest or the newest packages that are allowed, a few models
run every kernel and check what it gives. Each Python compiles them once: the tests' own into the
cache that the other tests use, and every other Python into an empty one.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from evo.engine.fingerprint import fingerprint
from evo.engine.native.loader import cache_folder
from tests.workflow.project import FIG3, ROOT, TIMEOUT, copy_checkout

pytestmark = pytest.mark.pythons

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SUPPORTED = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
OWN = "{}.{}".format(*sys.version_info)

#: A2/A2 starts at 0.01. Without mating it grows logistically, at the rate 0.1.
LOGISTIC = {
    "viability": {"values": {"A2/A2": 1, "A1/A2": 0.95, "A1/A1": 0.9}},
    "initial": {"A1/A1": 0.99, "A2/A2": 0.01},
    "analysis": {"entropy_production": False},
    "time": {"end": 600, "points": 4},
}


#: One process solves them all, so that what their kernels share is compiled once.
EVERY_KIND = """
import json, sys
import evo
logistic = json.loads(sys.argv[1])

# The stiff method. The takeover without mating is at 10 ln 99.
grid = {"reproduction.rate": [0, 1e4]}
found = evo.sweep(logistic | {"population": {"initial": 1}, "grid": grid})
assert abs(found.takeover_time[0] - 45.951198501) < 1e-5
assert (abs(found.final_target_frequency - 1) < 1e-6).all()

# Generations. The odds of A2 are 1.1^(t + 1) / 99, and A2/A2 is at one half when they are 2.414.
viability = {"values": {"A1/A1": 1, "A1/A2": 1.1, "A2/A2": 1.21}}
sample = {"num": 2, "ranges": {"analysis.onset": {"from": 0.1, "to": 0.2}}}
found = evo.sweep(logistic | {"dynamics": "discrete", "viability": viability, "sample": sample})
assert (found.takeover_time == 57).all()

# The Moran process.
assert evo.simulate(json.loads(sys.argv[2])).final_target_frequency == 1

# A large genome on a map. Neutral mutation relaxes at twice its rate.
keys = dict(loci=6, mutation={"rate": 0.1}, recombination={"fractions": 0.1})
found = evo.simulate(keys | {"time": {"times": [1]}})
assert abs(found.leading_eigenvalue + 0.2) < 1e-9 and found.gp_margin > 0
assert 0 < found.final_entropy_production < 100

# The general equation. Selfing at 1/2 leaves 1/3 of the plants heterozygous.
found = evo.simulate({"reproduction": {"selfing": 0.5}, "time": {"times": [100]}})
assert abs(found.final_heterozygosity - 1 / 3) < 1e-7 and found.final_entropy_production > 0

# Loci that are alike. Each of them relaxes on its own, as above.
keys = dict(loci=12, mutation={"rate": 0.1}, initial={"A1/A1": 1}, time={"times": [1]})
found = evo.simulate(keys)
assert abs(found.final_mean_s + 0.818730753) < 1e-6 and found.final_entropy_production > 0
found = evo.simulate(keys | {"dynamics": "discrete", "mutation": {"rate": 0.01}})
assert abs(found.final_mean_s + 0.98) < 1e-12
"""
MORAN = FIG3 | {
    "mutation": {"rate": 0},
    "drift": {"size": 1000},
    "initial": {"A1/A1": 0.7, "AN/AN": 0.3},
}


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


def run_the_starter(evo, folder, cache):
    call(evo, "init", folder)
    said = call(evo, "run", "study.yaml", "--cores", "1", cwd=folder, EVO_CACHE_DIR=cache)
    assert said == "Report: results/report.html\n"
    assert "70.78" in (folder / "results/wait_time/summary.csv").read_text()
    # The profile is in the package, although the plugin is an extra.
    asked = [evo, "run", "study.yaml", "--profile", "slurm"]
    refusal = subprocess.run(asked, cwd=folder, capture_output=True, text=True)
    assert "needs evo's `slurm` extra" in refusal.stderr


def kernels():
    """The name of every kernel that Python calls."""
    source = "".join(path.read_text() for path in (ROOT / "evo").rglob("*.py"))
    named = set(re.findall(r'"(evo\.[\w.]+\.kernels\.\w+\.\w+)"', source))
    return named | set(re.findall(r'_KERNELS}\.([\w.]+)"', source))


def install(version, env, source):
    """pip installs evo. On the newest Python it also fetches the dependencies; uv is quicker."""
    call(find_python(version), "-m", "venv", env)
    needed, package = PROJECT["dependencies"], wheel
    if version == SUPPORTED[1]:
        needed, package = [re.sub(",.*", "", x).replace(">=", "==") for x in needed], git_url
    if version != SUPPORTED[-1]:
        call(sys.executable, "-m", "uv", "pip", "install", "--python", env / "bin/python", *needed)
    floors = [each for each in needed if "==" in each]
    call(env / "bin/pip", "install", package(copy_checkout(source, bytecode=False)), *floors)
    shutil.rmtree(source)


# The tests' own Python is the last, when the everyday tests have filled its cache.
@pytest.mark.parametrize("version", sorted(SUPPORTED, key=OWN.__eq__))
def test_every_kernel_compiles_and_runs_in_a_fresh_environment(tmp_path, version):
    """The second Python gets the oldest packages, and the others the newest.

    The oldest numba compiles anew whatever the cache, and the first Python has the pinned one.
    """
    install(version, tmp_path / "env", tmp_path / "source")
    cache = cache_folder().parent.absolute() if version == OWN else tmp_path / "cache"
    program = "-c", EVERY_KIND, json.dumps(LOGISTIC), json.dumps(MORAN)
    call(tmp_path / "env/bin/python", *program, cwd=tmp_path, EVO_CACHE_DIR=cache)
    run_the_starter(tmp_path / "env/bin/evo", tmp_path / "my study", cache)

    compiled = {path.name.partition("-")[0] for path in cache.glob(f"{fingerprint()}/*.bin")}
    assert len(kernels()) > 10
    assert not [name for name in kernels() if not any(each.endswith(name) for each in compiled)]


def test_make_installs_the_pinned_packages_on_the_newest_python_and_runs_a_study(tmp_path):
    """On this test's own Python, `make` has done so already."""
    clone = copy_checkout(tmp_path / "clone", bytecode=False)
    (clone / "study.yaml").write_text(json.dumps({"sweeps": {"a": FIG3}}))
    said = call("make", f"PYTHON={find_python(SUPPORTED[-1])}", "STUDY=study.yaml", cwd=clone)
    assert call(clone / ".venv/bin/python", "-V").startswith(f"Python {SUPPORTED[-1]}.")
    assert "Report: results/report.html" in said
    assert "70.78" in (clone / "results/a/summary.csv").read_text()
