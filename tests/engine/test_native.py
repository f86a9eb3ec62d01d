"""The cache of machine code, and the fingerprint that keys it."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from evo.engine.fingerprint import PACKAGE, digest, fingerprint
from evo.engine.native import call, loader

SMALL_KERNEL = """
import sys
import numpy as np
from evo.engine.native import call
nodes = np.array([0.0, 0.5, 1.0])
position, height = np.empty((2, 1))
values = np.array([nodes * (0.6 - nodes)])
call("evo.analysis.kernels.extrema.summits", nodes, values, position, height)
assert abs(position[0] - 0.3) < 1e-6 and "numba" not in sys.modules
"""


def compiles(cache, **environment):
    """Run a kernel in a new process, and tell whether it had to be compiled."""
    environment = os.environ | {"EVO_CACHE_DIR": str(cache)} | environment
    command = [sys.executable, "-c", SMALL_KERNEL]
    done = subprocess.run(
        command, env=environment, cwd=PACKAGE.parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return "evo: compiling" in done.stderr


def test_machine_code_is_reused_and_compiled_again_if_torn(tmp_path):
    assert compiles(tmp_path)
    assert not compiles(tmp_path)
    (stored,) = (tmp_path / fingerprint()).iterdir()
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert compiles(tmp_path)
    assert not compiles(tmp_path)


@pytest.mark.slow
def test_unlike_processors_share_a_cache_and_an_unwritable_one_is_no_error(tmp_path):
    assert compiles(tmp_path)
    assert compiles(tmp_path, NUMBA_CPU_NAME="generic")
    assert not compiles(tmp_path)
    assert not compiles(tmp_path, NUMBA_CPU_NAME="generic")
    (tmp_path / "a file").touch()
    assert compiles(tmp_path / "a file" / "cache")


def test_another_processors_kernels_do_not_make_the_cache_warm(tmp_path, monkeypatch):
    monkeypatch.setenv("EVO_CACHE_DIR", str(tmp_path))
    assert not loader.has_kernels()
    assert compiles(tmp_path)
    assert loader.has_kernels()
    monkeypatch.setattr(loader, "processor", lambda: ("aarch64-linux-gnu", "neoverse-n1", ""))
    assert not loader.has_kernels()


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        call("evo.analysis.kernels.extrema.summits", np.zeros(6)[::2])


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("engine/records.py", "FLOOR = 1e-280", "# A comment.\nFLOOR = (1.0e-280)", False),
        ("engine/records.py", "What a solver reads", "What each solver reads", False),
        ("analysis/cost.py", "import numpy as np", "import numpy as np\nSLOWER = 2", False),
        ("engine/records.py", "FLOOR = 1e-280", "FLOOR = 1e-281", True),
        ("model/viability.py", "a * z**2 + b * z", "a * z**2 - b * z", True),
        ("analysis/entropy/kernels/diploid.py", "0.25 *", "0.5 *", True),
    ],
)
def test_the_fingerprint_follows_the_numerical_code_alone(tmp_path, file, old, new, changes):
    for folder in ("model", "life", "engine", "analysis"):
        shutil.copytree(PACKAGE / folder, tmp_path / folder)
    text = (tmp_path / file).read_text()
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new))
    assert (digest(tmp_path) != fingerprint()) == changes


def test_the_fingerprint_is_remembered_for_the_same_bytes_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("EVO_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "model").mkdir()
    found = []
    for text in ("x = 1", "x = 2", "x = 1"):
        (tmp_path / "model/a.py").write_text(text)
        found.append(digest(tmp_path))
    assert found[0] == found[2] != found[1]
    assert sorted(path.name for path in tmp_path.glob("cache/*/*/*")) == sorted(found[:2])
    monkeypatch.setenv("EVO_CACHE_DIR", str(tmp_path / "model/a.py"))  # no folder can be made
    assert digest(tmp_path) == found[0]
