"""The report's sections. Each is a Snakemake rule, and a module in `evo.report.sections`."""

from typing import NamedTuple


class Entry(NamedTuple):
    title: str
    caption: str  # of its main figure, in Snakemake's own report
    needs: str | None = None  # a variable, or a method of sampling, without which a sweep has none


SECTIONS = {
    "answer": Entry("The answer", "The result that varies most, and the axes that move it."),
    "thresholds": Entry(
        "Thresholds", "The value of a key at which the answer first changes.", "threshold"
    ),
    "equilibria": Entry(
        "Equilibria", "Every steady state, and its stability.", "equilibrium_count"
    ),
    "fixation": Entry(
        "Fixation and loss", "How often the target's haplotypes fix, and how soon.", "fixation_time"
    ),
    "sensitivity": Entry(
        "Sensitivity", "The share of each result's variance that a key explains.", "saltelli"
    ),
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
    "audit": Entry(
        "Audit", "How far a sample of the points moved when solved again more finely.", "audit"
    ),
}
