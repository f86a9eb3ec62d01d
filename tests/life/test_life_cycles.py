"""Random crosses of sexes, drive, mate choice, modifiers and movement, against the definitions."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import chisquare, multinomial

import evo
from evo.life import meiosis
from tests.life.random_sweeps import ORGANISMS, frequencies, random_sweep
from tests.verification.literal_life_cycle import Life, states_of
from tests.verification.test_random_organisms import on_the_simplex

pytestmark = pytest.mark.filterwarnings("ignore::evo.StudyWarning")


def seeds(everyday, count):
    marks = {seed: [] if seed in everyday else [pytest.mark.slow] for seed in range(count)}
    return [pytest.param(seed, marks=own) for seed, own in marks.items()]


def target_frequency(life, x):
    given, who = life.keys["analysis"]["target"], life.who
    if isinstance(given, str):
        weights = [[deme.value(given, own=each) for each in who.types] for deme in life.demes]
        return life.sizes @ (x * weights).sum(axis=1)
    (locus,) = (n for n, alleles in enumerate(who.alleles) if given["allele"] in alleles)
    return allele_share(life, life.sizes @ x, locus, given["allele"])


def allele_share(life, x, locus, allele):
    copies = [life.who.copies(haplotypes, locus) for _, haplotypes in life.who.types]
    return x @ [own.count(allele) for own in copies] / (x @ [len(own) for own in copies])


def assert_sums_agree(found, life, x):
    """Those of one time."""
    who, pooled = life.who, life.sizes @ x
    assert found.target_frequency == pytest.approx(target_frequency(life, x))
    assert found.mean_viability == pytest.approx(life.sizes @ (x * (1 - life.death(x))).sum(1))
    p = pooled[pooled > 0] / who.orderings[pooled > 0]
    assert found.entropy == pytest.approx(-pooled[pooled > 0] @ np.log(p))

    values, weights, pairs, unlike = [], [], 0, 0
    for share, (_, haplotypes) in zip(pooled, who.types, strict=True):
        for haplotype in haplotypes:
            own = [who.s(n, allele) for n, allele in enumerate(haplotype) if allele != "."]
            values.append(np.mean(own or [0]))
            weights.append(share * len(own))
        for copies in (who.copies(haplotypes, n) for n in range(len(who.alleles))):
            if len(copies) > 1:
                differ = sum(a != b for a in copies for b in copies)
                pairs, unlike = (
                    pairs + share,
                    unlike + share * differ / len(copies) / (len(copies) - 1),
                )
    mean = np.average(values, weights=weights)
    assert found.mean_s == pytest.approx(mean)
    assert found.var_s == pytest.approx(np.average((values - mean) ** 2, weights=weights))
    np.testing.assert_allclose(found.heterozygosity, unlike / pairs if pairs else np.nan, 1e-6)

    last = found.isel(deme=-1) if "deme" in found.dims else found
    locus, allele = len(who.alleles) - 1, who.alleles[-1][1]
    own = last.isel(locus=locus).sel(allele=allele)
    assert own.allele_frequency == pytest.approx(allele_share(life, x[-1], locus, allele))
    if life.keys["sexes"]:
        is_male = np.array([sex == "male" for sex, _ in who.types])
        assert found.male_share == pytest.approx(pooled @ is_male)
        among_males = allele_share(life, x[-1] * is_male, locus, allele)
        assert own.sex_allele_frequency.sel(sex="male") == pytest.approx(among_males)


def integrated(life_at, life, times):
    """The states at these times, and the population then."""
    shape, size = life.start.shape, life.keys.get("population", {"initial": 1, "crowding": 0})

    def slope(time, y):
        now, x = life_at(time), y[:-1].reshape(shape)
        growth = now.r * now.fitness_in_time(x / x.sum(axis=1, keepdims=True))[0]
        return np.append(now.slope(x), (growth - size["crowding"] * y[-1]) * y[-1])

    start = np.append(life.start, size["initial"])
    y = solve_ivp(slope, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-13).y.T
    return y[:, :-1].reshape(-1, *shape), y[:, -1]


@pytest.mark.parametrize("seed", seeds((1, 2, 6), 36))
def test_in_continuous_time(seed):
    keys = random_sweep(seed, discrete=False)
    life, found = Life(keys), evo.simulate(keys | {"time": {"times": [0, 0.5, 6, 3e4]}})
    x, population = integrated(lambda _: life, life, [0, 0.5, 6])
    np.testing.assert_allclose(frequencies(found, life)[:3], x, 1e-6, 1e-11)
    if "population" in keys:
        np.testing.assert_allclose(found.population[:3], population, 1e-6)
    then = found.isel(time=2)
    assert_sums_agree(then, life, x[2])
    assert then.mean_fitness == pytest.approx(life.sizes @ life.fitness_in_time(x[2]))
    assert then.entropy_production == pytest.approx(life.entropy_production(x[2]), rel=1e-6)
    basis, images = on_the_simplex(life.slope, frequencies(found, life)[-1])
    leading = np.linalg.eigvals(basis.T @ images).real.max()
    assert found.leading_eigenvalue == pytest.approx(leading, rel=1e-5)


@pytest.mark.parametrize("seed", seeds((1, 3, 8), 36))
def test_in_generations(seed):
    keys = random_sweep(seed, discrete=True)
    life = Life(keys)
    found = evo.simulate(keys | {"time": {"times": np.array([0, 1, 20, 30000]) / life.r}})
    x, size, expected = life.start, 100, []
    for _ in range(21):
        later, fitness = life.generation(x)
        expected.append((x, life.sizes @ fitness, size))
        x, size = later, size * fitness[0] * 3 / (1 + 2 * size / 500)
    x, fitness, size = zip(*(expected[n] for n in (0, 1, 20)), strict=True)
    np.testing.assert_allclose(frequencies(found, life)[:3], x, 1e-10, 1e-16)
    np.testing.assert_allclose(found.mean_fitness[:3], fitness, 1e-10)
    if "population" in keys:
        np.testing.assert_allclose(found.population[:3], size, 1e-10)
    assert_sums_agree(found.isel(time=2), life, x[2])
    basis, images = on_the_simplex(lambda x: life.generation(x)[0], frequencies(found, life)[-1])
    leading = life.r * np.log(np.abs(np.linalg.eigvals(basis.T @ images)).max())
    assert found.leading_eigenvalue == pytest.approx(leading, rel=1e-5)


SINE = {"amplitude": 0.25, "period": 7, "phase": 1.0}
CHANGE = {"at": 2, "set": {"parameters.t": 0.9}}


def changing(keys):
    """The literal model at any time, under SINE on s and CHANGE of t."""
    base = keys["parameters"]

    def life_at(time):
        s = base["s"] + SINE["amplitude"] * np.sin(2 * np.pi * time / 7 + 1)
        return Life(keys, {"s": s, "t": 0.9 if time >= 2 else base["t"]})

    return cache(life_at)


@pytest.mark.parametrize("seed", seeds((1,), 12))
def test_generations_under_forcing_a_schedule_and_repeated_releases(seed):
    keys = random_sweep(seed + 100, discrete=True, organism=ORGANISMS[seed])
    stage, life_at = ("adults", "offspring")[seed // 2 % 2], changing(keys)
    migration = {"source": {"allele_frequency": {"A": 0.9}}} | keys.get("migration", {})
    pulses = [{"at": 1, "every": 2, "count": 2, "fraction": 0.2}]
    keys["migration"] = migration | {"stage": stage, "pulses": pulses}
    life = life_at(0)
    times = np.arange(5 * life.r) / life.r
    more = {"forcing": {"parameters.s": SINE}, "schedule": [CHANGE], "time": {"times": times}}
    found, x = evo.simulate(keys | more), life.start
    for n, time in enumerate(times):
        pulsed = 0.2 * (time in (1, 3))
        if stage == "offspring":
            x, pulsed = x + pulsed * life.reached * (life.source - x), 0
        np.testing.assert_allclose(frequencies(found, life)[n], x, 1e-10, 1e-16)
        x, fitness = life_at(time).generation(x, pulsed)
        assert found.mean_fitness[n] == pytest.approx(life.sizes @ fitness, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("organism", [0, 2, 6, 11])
def test_continuous_time_under_forcing(organism):
    keys = random_sweep(organism + 200, discrete=False, organism=ORGANISMS[organism], demes=0)
    life_at = changing(keys)
    found = evo.simulate(keys | {"forcing": {"parameters.s": SINE}, "time": {"times": [1.5]}})
    (x,), _ = integrated(life_at, life_at(0), [1.5])
    np.testing.assert_allclose(frequencies(found, life_at(0))[0], x, 1e-6, 1e-11)
    assert found.entropy_production[0] == pytest.approx(life_at(1.5).entropy_production(x), 1e-6)


@pytest.mark.parametrize("discrete", [False, True], ids=["moran", "wright-fisher"])
@pytest.mark.parametrize("seed", seeds((1,), 24))
def test_large_populations_follow_the_equation(seed, discrete, monkeypatch):
    if seed >= 12:  # then the Moran process goes through each table of a meiosis
        monkeypatch.setattr(meiosis, "_MOST_IN_ONE_TABLE", 0)
    keys, replicates = random_sweep(seed + 300, discrete), 24
    keys |= {"population": None, "schedule": [CHANGE], "time": {"times": [3]}}
    if "migration" in keys:
        keys["migration"]["pulses"] = [{"at": 1, "fraction": 0.3}]
    life, size = Life(keys), 10**7 if discrete else 20_000
    expected = frequencies(evo.simulate(keys), life)
    runs = frequencies(
        evo.simulate(keys | {"drift": {"size": size, "replicates": replicates}}), life
    )
    error = runs.std(axis=0) / np.sqrt(replicates) + 1 / size
    assert (np.abs(runs.mean(axis=0) - expected) < 5.5 * error).all()
    assert error.max() < 0.003


def exact_chain(life, states, size, time):
    """(from, to): the chances after this time."""
    number = {state.tobytes(): row for row, state in enumerate(states)}
    if life.keys["dynamics"] == "discrete":
        following = (life.generation(counts / size)[0].clip(0) for counts in states)
        one = [
            np.prod([multinomial.pmf(states[:, d], size, x) for d, x in enumerate(each)], axis=0)
            for each in following
        ]
        return np.linalg.matrix_power(np.nan_to_num(one), round(time * life.r))
    rates = np.zeros((len(states), len(states)))
    for row, counts in enumerate(states):
        each = counts[:, :, None] * life.moran_rates(counts)
        for deme, old, new in np.argwhere(each):
            after = counts.copy()
            after[deme, old] -= 1
            after[deme, new] += 1
            rates[row, number[after.tobytes()]] += each[deme, old, new] * (old != new)
    return expm(time * (rates - np.diag(rates.sum(axis=1))))


#: Organisms with few types, each with its number of demes and of individuals in each.
FEW = [
    (({"p": "aA"}, 2, True, {}), 0, 4),
    (({"p": "aA"}, 2, True, {"p": "X"}), 2, 2),
    (({"p": "aA"}, 2, True, {"p": "maternal"}), 0, 5),
    (({"p": "aA", "q": "bB"}, 1, True, {}), 0, 3),
    (({"p": "aA"}, 2, False, {}), 2, 3),
]


@pytest.mark.slow
@pytest.mark.parametrize("discrete", [False, True], ids=["moran", "wright-fisher"])
@pytest.mark.parametrize("seed", range(10))
def test_a_few_individuals_follow_the_exact_chain(seed, discrete):
    """Among so few, a mother often has no mate that she likes, or none at all."""
    organism, demes, size = FEW[seed % 5]
    keys, replicates = random_sweep(seed + 400, discrete, organism, demes), 6000
    keys["population"] = None
    keys["reproduction"]["preference"] = "1 if mother(x1) == father(x1) else 0.02 * father(x1)"
    keys["migration"] = {"source": {"allele_frequency": {"A": 0.5}}, "rate": 0.05}
    for deme in keys.get("demes", {}).values():
        deme["size"] = 1
    life, drift = Life(keys), {"size": size, "replicates": replicates}
    runs = evo.simulate(keys | {"drift": drift, "time": {"times": [0, 2]}})
    counts = np.rint(size * frequencies(runs, life)).astype(np.int64)
    states = states_of(size, len(life.who.types), len(life.demes))
    number = {state.tobytes(): row for row, state in enumerate(states)}
    first, last = (
        np.bincount([number[x.tobytes()] for x in counts[:, n]], minlength=len(states))
        for n in (0, 1)
    )
    exact = first @ exact_chain(life, states, size, 2)
    assert not last[exact < 1e-9].any()
    rare = exact < 5
    rare[np.argmin(np.where(rare, np.inf, exact))] = True
    last, exact = (np.append(x[~rare], x[rare].sum()) for x in (last, exact))
    assert len(last) > 5
    assert chisquare(last, exact / exact.sum() * replicates).pvalue > 1e-4
