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
from tests.workflow.programs import EVERY_KERNEL, assert_every_kernel_is_among, call
from tests.workflow.project import FIG3, ROOT, copy_checkout

pytestmark = pytest.mark.pythons

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SUPPORTED = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
OWN = "{}.{}".format(*sys.version_info)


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


def install_with_conda(env, source):
    """environment.yml, as the README says, on the newest Python."""
    shutil.copy(ROOT / "environment.yml", source)
    call("micromamba", "create", "-qy", "--prefix", env, "--file", "environment.yml", cwd=source)
    assert call(env / "bin/python", "-V").startswith(f"Python {SUPPORTED[-1]}.")


def install_with_pip(version, env, source):
    """pip installs evo itself. uv fetches the dependencies, since it is quicker."""
    call(find_python(version), "-m", "venv", env)
    needed, package = PROJECT["dependencies"], wheel
    if version == SUPPORTED[1]:
        needed, package = [re.sub(",.*", "", x).replace(">=", "==") for x in needed], git_url
    call(sys.executable, "-m", "uv", "pip", "install", "--python", env / "bin/python", *needed)
    floors = [each for each in needed if "==" in each]
    call(env / "bin/pip", "install", package(source), *floors)


# The tests' own Python is the last, when the everyday tests have filled its cache.
@pytest.mark.parametrize("version", sorted(SUPPORTED, key=OWN.__eq__))
def test_every_kernel_compiles_and_runs_in_a_fresh_environment(tmp_path, version):
    """The second Python gets the oldest packages, the last conda-forge's, the others the newest.

    The oldest numba compiles anew whatever the cache, and the first Python has the pinned one.
    """
    env, source = tmp_path / "env", copy_checkout(tmp_path / "source", bytecode=False)
    if version == SUPPORTED[-1] and shutil.which("micromamba"):
        install_with_conda(env, source)
    else:
        install_with_pip(version, env, source)
    shutil.rmtree(source)
    cache = cache_folder().parent.absolute() if version == OWN else tmp_path / "cache"
    call(env / "bin/python", "-P", EVERY_KERNEL, cwd=tmp_path, EVO_CACHE_DIR=cache)
    run_the_starter(env / "bin/evo", tmp_path / "my study", cache)
    assert_every_kernel_is_among(cache.glob(f"{fingerprint()}/*.bin"))


def test_make_installs_the_pinned_packages_on_the_newest_python_and_runs_a_study(tmp_path):
    """On this test's own Python, `make` has done so already."""
    clone = copy_checkout(tmp_path / "clone", bytecode=False)
    (clone / "study.yaml").write_text(json.dumps({"sweeps": {"a": FIG3}}))
    said = call("make", f"PYTHON={find_python(SUPPORTED[-1])}", "STUDY=study.yaml", cwd=clone)
    assert call(clone / ".venv/bin/python", "-V").startswith(f"Python {SUPPORTED[-1]}.")
    assert "Report: results/report.html" in said and "pip chooses" not in said
    assert "70.78" in (clone / "results/a/summary.csv").read_text()
