"""Whole points of loci that are alike, each in a process of its own for the sake of its memory."""

import resource
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import evo
from evo.analysis.cost import estimate_seconds
from evo.config import sweep_from_dict
from evo.workflow.estimate import slowness
from tests.benchmarks.timing import heading, one_core, processor_seconds, row
from tests.benchmarks.whole_points import sweeping_loci

_COMMON = {"mutation": {"rate": 1e-6}, "keep": "summary", "solver": {"audit": 0}}
_LEAN = {"analysis": {"entropy_production": False}}
_HAPLOID = {"ploidy": 1, "initial": {"A1": 1}}
_FREE, _LINKED = {"recombination": "free"}, {"recombination": {"rate": 0}}
_GENERATIONS = {"dynamics": "discrete", "mutation": {"rate": 1e-6, "independent": True}}
WORKLOADS = {
    "20 free diploid loci, with entropy production": sweeping_loci(20, 1e-2) | _FREE,
    "100 free diploid loci": sweeping_loci(100, 5e-3, time={"end": 1e4}) | _FREE | _LEAN,
    "The same in generations": sweeping_loci(100, 5e-3, time={"end": 1e4}) | _FREE | _GENERATIONS,
    "50 diploid loci without recombination": sweeping_loci(50, 1e-2) | _LINKED | _LEAN,
    "200 free haploid loci": sweeping_loci(200, 2e-3) | _HAPLOID | _FREE | _LEAN,
    "1,000 haploid loci without recombination": sweeping_loci(1000, 1e-3) | _HAPLOID | _LINKED,
}


def _measured(keys):
    """Seconds and megabytes. A smaller genome loads the kernels first."""
    warnings.simplefilter("ignore", evo.StudyWarning)
    evo.simulate(keys | {"loci": 26 if keys["loci"] > 26 else 13})
    seconds, found = processor_seconds(lambda: evo.simulate(keys))
    assert found["takeover_time"] > 0
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000


def main():
    heading("Workload", "One point, s", "Memory, MB", "Plan over measured")
    with one_core():
        for name, model in WORKLOADS.items():
            keys = _COMMON | model
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                seconds, megabytes = process.submit(_measured, keys).result()
            (block,) = sweep_from_dict(keys).blocks()
            planned = slowness() * estimate_seconds(block.spec, 1, "summary")[0]
            row(name, seconds, megabytes, planned / seconds)
