"""A new process that solves one small point, with an empty cache and with a warm one."""

import os
import subprocess
import sys
import tempfile

from tests.benchmarks.timing import fastest, heading, row

ONE_POINT = """
import evo
point = {"alleles": 5, "viability": {"kind": "quadratic", "a": 0.9, "b": 0.1},
         "mutation": {"rate": 1e-4}, "reproduction": {"rate": 0.01},
         "initial": {"A1/A1": 0.4, "A1/A2": 0.4, "A2/A2": 0.2}, "time": {"end": 400}}
assert abs(evo.simulate(point).wait_time - 70.78386105) < 1e-5
"""


def main():
    with tempfile.TemporaryDirectory() as cache:

        def seconds(program):
            command, settings = [sys.executable, "-c", program], {"EVO_CACHE_DIR": cache}
            return fastest(lambda: subprocess.check_call(command, env=os.environ | settings), 1)[0]

        cold = seconds(ONE_POINT)
        turns = [(seconds(ONE_POINT), seconds("import xarray, numba")) for _ in range(12)]
    warm, imports = map(min, zip(*turns, strict=True))
    heading("New process", "Seconds", "Against the imports")
    row("`import xarray, numba`", imports, 1.0)
    row("`evo.simulate`, warm cache", warm, warm / imports)
    row("`evo.simulate`, empty cache", cold, "")
