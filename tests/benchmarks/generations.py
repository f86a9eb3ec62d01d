"""Haploid generations beside FFPopSim, and Wright-Fisher generations beside fwdpy11."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from evo.engine.trajectory import Trajectory
from tests.benchmarks.organisms import resolved
from tests.benchmarks.timing import fastest, heading, one_core, row
from tests.engine.specs import figure_3

#: Where `make bench` installs FFPopSim with the NumPy that it needs.
FFPOPSIM = os.environ.get("EVO_FFPOPSIM", str(Path(sys.prefix, "ffpopsim")))


def _run(spec, count):
    return Trajectory(spec, count, all_times=False).advance().states[:, -1]


def _beside_ffpopsim(loci, count, generations, s=0.01, u=1e-5, c=0.02):
    keys = {"ploidy": 1, "loci": loci, "dynamics": "discrete", "initial": {"A1": 1}}
    keys |= {"viability": {"kind": "multiplicative", "s": s}, "mutation": {"rate": u}}
    spec = resolved(keys | {"recombination": {"rate": c}, "time": {"times": [generations]}})
    _run(spec | {"times": [1.0]}, count)
    arguments = json.dumps([loci, s, u, c, generations, 10])
    command = [sys.executable, Path(__file__).with_name("ffpopsim_peer.py"), arguments]
    turns = []
    for _ in range(5):  # taking turns gives each the same chance of a quiet moment
        seconds, states = fastest(lambda: _run(spec, count))
        answer = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": FFPOPSIM})
        peer_seconds, peer = json.loads(answer)
        turns.append((seconds, peer_seconds))
    seconds, peer_seconds = map(min, zip(*turns, strict=True))
    difference = float(np.abs(states[0] - peer).max())
    if not difference < 1e-3:
        raise SystemExit(f"evo and FFPopSim differ by {difference}")
    ours, theirs = 1e6 * seconds / count / generations, 1e6 * peer_seconds / generations
    row(loci, theirs, ours, theirs / ours, difference)


def _by_fwdpy11(size, generations, s, seed):
    """Microseconds a generation, and the first and last frequency of one selected allele."""
    import fwdpy11
    import msprime

    random = fwdpy11.GSLrng(seed)
    ancestry = msprime.sim_ancestry(size, population_size=size, sequence_length=1, random_seed=1)
    population = fwdpy11.DiploidPopulation.create_from_tskit(ancestry)
    tree = ancestry.first()
    copies = min(map(tree.num_samples, tree.nodes()), key=lambda count: abs(count - size / 2))
    mutation = fwdpy11.NewMutationData(effect_size=s, dominance=0.5)
    key = population.add_mutation(random, ndescendants=copies, data=mutation)
    model = fwdpy11.ModelParams(
        rates=(0, 0, 0),
        gvalue=fwdpy11.Multiplicative(1.0),
        demography=fwdpy11.ForwardDemesGraph.tubes([size], generations, burnin_is_exact=True),
        simlen=generations,
        prune_selected=False,
    )
    seconds, _ = fastest(lambda: fwdpy11.evolvets(random, population, model, 100), 1)
    return 1e6 * seconds / generations, copies / (2 * size), population.mcounts[key] / (2 * size)


def _wright_fisher(size, count, generations, s, start):
    spec = figure_3(0.0, 1.0, end=generations, alleles=[2], dynamics="discrete") | {
        "viability": {"kind": "multiplicative", "s": s, "h": 0.5},
        "initial": {"kind": "hardy_weinberg", "weights": {"A1": 1 - start, "A2": start}},
        "drift": {"size": size, "seed": 0, "replicate": np.arange(count)},
    }
    seconds, states = fastest(lambda: _run(spec, count))
    return 1e6 * seconds / count / generations, states[:, 1] + states[:, 2]


def _beside_fwdpy11(generations=500, s=0.005):
    costs, starts, ends = np.array([_by_fwdpy11(10_000, generations, s, k) for k in range(8)]).T
    heading("Wright-Fisher", "n", "µs a generation", "Against fwdpy11", "Mean final frequency")
    row("fwdpy11", "10,000", costs.min(), 1.0, ends.mean())
    for size in (10_000, 10**6, 10**9):
        cost, frequency = _wright_fisher(size, 1024, generations, s, starts[0])
        if size == 10_000 and abs(frequency.mean() - ends.mean()) > 4 * frequency.std() / 8**0.5:
            raise SystemExit("evo and fwdpy11 disagree")
        row(
            "evo", f"{size:,}", cost, costs.min() / cost if size == 10_000 else "", frequency.mean()
        )


def main():
    with one_core():
        heading("Loci", "FFPopSim, µs", "evo, µs", "Against FFPopSim", "Largest difference")
        for loci, count in ((2, 2048), (4, 512), (8, 32), (12, 16)):
            _beside_ffpopsim(loci, count, 1000 if loci < 12 else 100)
        print()
        _beside_fwdpy11()
