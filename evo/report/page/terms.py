"""The words that a page may have to explain. It explains those that it uses."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    pattern: str  # by which it is found in a text
    meaning: str


TERMS = (
    Term(
        "Point",
        r"\bpoints?\b",
        "One combination of the values that a sweep varies. A sweep is a set of points that are "
        "solved and reported together.",
    ),
    Term(
        "Time unit",
        r"time units?",
        "The unit in which the study gives its rates. With discrete generations, one of them lasts "
        "1 over the mating rate.",
    ),
    Term(
        "Mating rate",
        r"mating rate",
        "The rate at which an individual is replaced by the child of two gametes. It is 1 in an "
        "organism that has sex once in each time unit, and 0 in one that only clones itself.",
    ),
    Term(
        "Fitness landscape",
        r"(tilt|curvature|middle) of the (fitness )?landscape",
        "Viability is a z² + b z + c, where z is a genotype's allele value. The curvature a makes "
        "a valley between two peaks, and the tilt b makes the last allele's peak the higher.",
    ),
    Term(
        "Target",
        r"\btarget",
        "The allele or the genotypes whose rise is timed. Unless the study names one, it is the "
        "fittest genotype.",
    ),
    Term(
        "Wait time",
        r"\bwait\b",
        "The time at which the target's frequency first reaches a low level, the onset, which is "
        "0.1 unless the study sets another.",
    ),
    Term(
        "Takeover",
        r"takeover|(take|takes|taken|took) over",
        "The target's first rise to a frequency of one half. “Never” means that evo has shown that "
        "it stays below one half for good, and “not yet” that it still may get there. “Lost” means "
        "that drift has removed it, and that nothing can bring it back.",
    ),
    Term(
        "Threshold",
        r"threshold",
        "The value of one key at which an answer first changes, as a search moves that key from "
        "one end of a range to the other.",
    ),
    Term(
        "Fixation",
        r"fixation|haplotypes fix",
        "The target's haplotypes are fixed when the population has no others.",
    ),
    Term(
        "Kimura's approximation",
        r"Kimura's",
        "The probability of fixation in diffusion theory, which holds under weak selection.",
    ),
    Term("Deme", r"\bdemes?\b", "A local population. Individuals compete and mate within it."),
    Term(
        "Polymorphic",
        r"polymorphic|state of the locus",
        "More than one allele ends with a frequency of 1e-6 or more. Otherwise the locus is fixed.",
    ),
    Term("Heterozygosity", r"heterozygosity", "How often two copies of a locus differ."),
    Term(
        "Fst",
        r"\bFst\b",
        "The share of the genetic variation that lies between demes, from 0 if they are alike to 1 "
        "if each is fixed. Without variation it is not defined.",
    ),
    Term(
        "Allele value",
        r"allele value|tilt of",
        "A number from \N{MINUS SIGN}1 for a locus's first allele to 1 for its last. With two "
        "alleles its mean is 2q \N{MINUS SIGN} 1, where q is the frequency of the second.",
    ),
    Term(
        "Genetic load",
        r"genetic load",
        "The share by which the mean viability falls short of the fittest genotype's.",
    ),
    Term(
        "Mean fitness",
        r"mean fitness",
        "The young for each individual born, which counts fertility as well as survival. It is 1 "
        "where every viability and fertility is 1.",
    ),
    Term(
        "Stability",
        r"\b(un)?stable\b|stability|\bmarginal\b|unsettled|eigenvalue",
        "A run that has settled is stable if every small disturbance dies away, unstable if one "
        "grows, and marginal if one does neither. The leading eigenvalue is the fastest such rate "
        "of growth.",
    ),
    Term(
        "Relaxation time",
        r"relaxation",
        "The time in which a small disturbance of a stable state shrinks to 1/e of its size.",
    ),
    Term(
        "Glansdorff-Prigogine criterion",
        r"Glansdorff",
        "A second test of stability, from physics. Its margin is positive where it holds.",
    ),
    Term(
        "Entropy production",
        r"entropy.production",
        "A measure from physics of how one-sided the flows between genotypes are. It peaks while "
        "the population changes most.",
    ),
    Term(
        "ln(D/v)/D",
        r"ln\(D/v\)|wait time in theory",
        "The critical time of the theory, for one locus with mutation at the rate v. D is half the "
        "gap between the death rates of the resident and the target.",
    ),
    Term(
        "2/(gap \N{MINUS SIGN} r)",
        r"2/\(gap|slope of the wait in theory",
        "How fast the wait grows with ln(1/v) as the mutation rate v falls: the target needs two "
        "mutations, and mating at the rate r breaks it up while it is rare.",
    ),
    Term(
        "Sobol's indices",
        r"Sobol's|of the variance of",
        "The share of a result's variance, over the ranges that were sampled, that one key "
        "explains: alone, or together with its interactions with the other keys.",
    ),
    Term(
        "Audit",
        r"audit|as a check",
        "evo solves a few points of each sweep a second time, more finely, to see that their "
        "results do not move.",
    ),
)


def terms_in(text: str) -> list[Term]:
    return [term for term in TERMS if re.search(term.pattern, text, re.IGNORECASE)]
