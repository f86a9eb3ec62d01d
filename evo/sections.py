"""The report's sections. Each is a Snakemake rule, and a module in `evo.report.sections`."""

from typing import NamedTuple


class Entry(NamedTuple):
    title: str
    caption: str  # of its main figure, in Snakemake's own report


SECTIONS = {
    "wait_times": Entry(
        "Wait times",
        "The wait time is when the target genotypes first reach the onset frequency.",
    ),
    "entropy_peaks": Entry(
        "Entropy-production peaks",
        "Entropy production peaks as a population moves from one state to another.",
    ),
    "stability": Entry(
        "Stability",
        "The state in which each run ends, classed by the leading eigenvalue of its Jacobian, "
        "or as oscillating or unsettled.",
    ),
}
