"""What an individual costs in the Moran process, for each unit of time."""

from evo.engine.trajectory import Trajectory
from tests.benchmarks.organisms import resolved
from tests.benchmarks.timing import fastest, heading, one_core, row

SIZE, TIME = 10_000, 200
SHARED = {"viability": {"kind": "multiplicative", "s": -0.01}, "mutation": {"rate": 1e-3}}
WORKLOADS = {
    "one locus": {},
    "mostly clonal": {"viability": {"a": 0.1, "c": 0.4}, "reproduction": {"rate": 0.01}},
    "4 linked loci": {"loci": 4, "recombination": {"rate": 0.1}},
    "6 free loci": {"loci": 6, "recombination": "free"},
    "6 haploid loci": {"loci": 6, "ploidy": 1, "recombination": {"fractions": 0.1}},
    "tetraploid, selfing": {"loci": 2, "ploidy": 4, "reproduction": {"selfing": 0.5}},
    "10 demes": {"demes": 10, "dispersal": {"rate": 0.05}, "drift": {"size": SIZE // 10}},
}


def main():
    heading("Moran process", "ns an individual and unit of time")
    with one_core():
        for name, keys in WORKLOADS.items():
            spec = resolved(SHARED | {"drift": {"size": SIZE}, "time": {"times": [TIME]}} | keys)
            seconds, _ = fastest(
                lambda spec=spec: Trajectory(spec, 1, all_times=False).advance(), 5
            )
            row(name, 1e9 * seconds / SIZE / TIME)
