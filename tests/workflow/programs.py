"""Running evo in an environment other than the tests' own."""

import os
import re
import subprocess
from pathlib import Path

from tests.workflow.project import ROOT, TIMEOUT

EVERY_KERNEL = Path(__file__).with_name("every_kernel.py")


def call(*command, cwd=None, timeout=TIMEOUT, **variables):
    own = ("PYTHONPATH", "MAKEFLAGS", "PYTHON")
    variables |= {"PIP_NO_COMPILE": "0"}  # pip reads 0 as "no"
    variables = {key: value for key, value in os.environ.items() if key not in own} | variables
    done = subprocess.run(
        command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=timeout
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _kernels():
    """The name of every kernel that Python calls."""
    source = "".join(path.read_text() for path in (ROOT / "evo").rglob("*.py"))
    named = set(re.findall(r'"(evo\.[\w.]+\.kernels\.\w+\.\w+)"', source))
    return named | set(re.findall(r'_KERNELS}\.([\w.]+)"', source))


def assert_every_kernel_is_among(files):
    compiled = {path.name.partition("-")[0] for path in files}
    assert len(_kernels()) > 10
    assert not [name for name in _kernels() if not any(x.endswith(name) for x in compiled)]
