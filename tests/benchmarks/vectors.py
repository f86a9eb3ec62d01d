"""Counts the floating-point instructions in the hot kernels' machine code, for x86 processors."""

import re
import subprocess
import tempfile
from collections import Counter

from evo.analysis.solve import solve
from evo.engine.native import loader
from tests.benchmarks.timing import heading, row
from tests.engine.specs import figure_3

_HOT = (
    "taylor.advance",
    "explicit.advance",
    "implicit.advance",
    "entropy_production",
    "discrete.advance",
)
_ARITHMETIC = re.compile(r"\tv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d .*%([xyz])mm\d+", re.M)


def main():
    codes, original = {}, loader.machine_code
    loader.machine_code = lambda name, *rest: codes.setdefault(name, original(name, *rest))
    loader._load.cache_clear()
    solve(figure_3(r=1000.0), 1, "summary")
    solve(figure_3(population={"initial": 1.0, "crowding": 1.0}), 1, "summary")
    solve(figure_3(r=1.0, dynamics="discrete"), 1, "summary")
    loader.machine_code = original
    heading("Kernel", "512-bit", "256-bit", "128-bit", "Scalar")
    for name in _HOT:
        with tempfile.NamedTemporaryFile() as file:
            file.write(next(code for kernel, code in codes.items() if kernel.endswith(name)))
            file.flush()
            text = subprocess.check_output(["objdump", "-d", file.name], text=True)
        counts = Counter(size if kind == "p" else kind for kind, size in _ARITHMETIC.findall(text))
        row(f"`{name}`", *(counts[size] for size in "zyxs"))
