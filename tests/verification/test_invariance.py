"""What no verdict may depend on, over seeded random models."""

import numpy as np
import pytest

import evo
from evo.analysis.variables import Fate
from tests.verification.studies import Dice, genotypes, haplotypes, random_model, random_sweep, word
from tests.verification.test_verdicts import QUICK

VERDICTS = ("fate", "stability", "target_count", "equilibrium_count", "stable_equilibrium_count")


def seeds(everyday, in_all):
    """The first few are run every day, and the others with the slow tests."""
    return pytest.mark.parametrize(
        "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n >= everyday)) for n in range(in_all)]
    )


def rewritten(seed, pace=1.0, fitness=1.0, mirrored=False):
    """One random model: with every rate times `pace`, the fitnesses of generations times `fitness`,
    and, if `mirrored`, with its alleles, its loci and its demes each in the opposite order."""
    dice, discrete = Dice([seed, 3]), seed % 2 == 1
    alleles, ploidy = dice.one_of(([2], 2), ([3], 2), ([2, 2], 1), ([2, 2], 2), ([2], 4))
    labels, s = genotypes(alleles, ploidy), dice.decades(-2.5, -0.5)

    def named(label):
        turned = (
            "-".join(f"A{alleles[0] + 1 - int(x[1:])}" for x in haplotype.split("-")[::-1])
            for haplotype in label.split("/")
        )
        return "/".join(turned) if mirrored else label

    def deme():
        values = {
            named(x): fitness * (1 - s * dice.one_of(0, 1, dice.between(0, 1))) for x in labels
        }
        start = {named(x): weight for x, weight in dice.weights(haplotypes(alleles)).items()}
        if pace != 1:
            values = {x: 1 - pace * (1 - w) for x, w in values.items()}
        return {"viability": {"values": values}, "initial": {"hardy_weinberg": start}}

    keys = {
        "alleles": alleles,
        "ploidy": ploidy,
        "dynamics": "discrete" if discrete else "continuous",
        "reproduction": {"rate": pace},
        "mutation": {"rate": pace * dice.one_of(0, dice.decades(-7, -3))},
        "recombination": {"rate": 0.1},
        "analysis": {"equilibria": len(labels) < 7, "settled": 1e-6 * pace},
        "time": {"times": [128 / pace], "horizon": 2**21 / pace},
    }
    if dice.chance(0.7):
        return keys | deme() | QUICK
    demes = [("hill", deme()), ("dale", deme() | {"size": 2})]
    keys |= {"demes": dict(demes[::-1] if mirrored else demes), "dispersal": {"rate": 0.02 * pace}}
    return keys | QUICK


@seeds(4, 20)
def test_no_verdict_depends_on_the_unit_of_time_the_scale_of_fitness_or_the_labels(seed):
    usual, changes = (
        evo.simulate(rewritten(seed)),
        [{"pace": 1000}, {"pace": 0.01}, {"mirrored": 1}],
    )
    if seed % 2:
        changes += [{"fitness": 1e6}, {"fitness": 1e-3}]
    for change in changes:
        found = evo.simulate(rewritten(seed, **change))
        for name in (name for name in VERDICTS if name in usual):
            np.testing.assert_equal(found[name].item(), usual[name].item(), f"{name}, {change}")
        wait = found.takeover_time * change.get("pace", 1)
        np.testing.assert_allclose(wait, usual.takeover_time, 1e-6)


def forced(seed, sines):
    """Points of one model whose mean selection runs from clearly negative to barely positive."""
    (keys, _), dice = random_model(seed, ([2], [3], [2, 2])), Dice([seed, 4])
    h = dice.one_of(0, 0.5, 1, -0.3, 1.5)
    keys["viability"] = {
        "expression": f"1 + (s + a + b) * (0 if n == 0 else 1 if n == ploidy * loci else {h})",
        "parameters": {"a": 0, "b": 0},
    }
    periods = dice.one_of(5, 7.3, 12), dice.one_of(60, 730, 1500)
    amplitudes = dice.one_of(0.01, 0.1), dice.one_of(-0.02, 0.002)
    keys["forcing"] = {
        f"viability.parameters.{name}": {"amplitude": amplitude, "period": period}
        for name, amplitude, period in list(zip("ab", amplitudes, periods, strict=True))[:sines]
    }
    keys["analysis"] = {"target": ["AN"], "entropy_production": False}
    keys["initial"] = {"hardy_weinberg": {"A1": "rest", "AN": dice.decades(-8, -1)}}
    strengths = [-0.1, -0.02, -0.003, -1e-4, 1e-5, 3e-4, 1e-3, 0.003]
    keys["reproduction"]["rate"] = 1
    return keys | QUICK | {"grid": {"viability.parameters.s": strengths}}


@pytest.mark.parametrize("sines", [0, 1, 2])
@pytest.mark.parametrize("first", [3, pytest.param(6, marks=pytest.mark.slow)])
def test_no_never_is_contradicted_by_a_longer_run(first, sines):
    nevers = 0
    for seed in range(first, first + 3):
        keys = forced(seed, sines)
        never = evo.sweep(keys | {"time": {"times": [1500]}}).fate == Fate.NEVER
        longer = evo.sweep(keys | {"time": {"times": [15_000 if sines else 1e6]}})
        assert longer.takeover_time[never].isnull().all(), seed
        nevers += never.sum()
    assert nevers > 0


@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (20, 60))])
def test_whatever_the_plan_accepts_runs(first):
    solved = 0
    for seed in range(first, first + (40 if first else 20)):
        try:
            found = evo.sweep(random_sweep(seed))
        except evo.StudyError:
            continue
        assert set(np.ravel(word(found.status))) == {"ok"}, seed
        solved += 1
    assert solved >= 10
