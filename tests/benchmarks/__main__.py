"""Runs the benchmarks of docs/performance.md: python -m tests.benchmarks [section ...]."""

import importlib
import os
import sys

SECTIONS = (
    "integration",
    "whole_points",
    "stages",
    "whole_run",
    "fixed_costs",
    "startup",
    "generations",
    "moran",
    "organisms",
    "life_cycle",
    "questions",
    "genomes",
    "alike_loci",
    "vectors",
)


def main():
    chosen = sys.argv[1:] or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        sys.exit(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"tests.benchmarks.{name}").main()


if __name__ == "__main__":  # and not in a process that a section starts
    main()
