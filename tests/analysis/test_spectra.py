"""Each way to the leading eigenvalue, against LAPACK."""

import numpy as np
import pytest

from evo.analysis.steady import margins, spectra
from evo.analysis.steady.linearised import in_all_directions
from evo.engine.derivatives import linearise
from evo.engine.diploid.equation import DiploidEquation
from evo.engine.native import call, rows
from evo.engine.trajectory import Trajectory
from tests.engine.specs import figure_3


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("size", [3, 10, 40])
def test_squaring_finds_the_leading_eigenvalue_of_any_small_matrix(size, continuous):
    """Complex pairs, a repeated eigenvalue and a nearly repeated one are among them."""
    matrices = np.random.default_rng(size).standard_normal((21, size, size)) / (2 * size**0.5)
    matrices[0] = np.diag(np.where(np.arange(size) < 2, 0.3, 0.1))
    matrices[1] = matrices[0] + np.diag(1e-9 * np.arange(size))
    found, values = np.empty(21), np.linalg.eigvals(matrices)
    scratch = rows(3, size, size, 8)
    call("evo.analysis.steady.kernels.squaring.growth_rates", matrices, continuous, scratch, found)
    expected = values.real if continuous else np.log(np.abs(values))
    np.testing.assert_allclose(found, expected.max(axis=1), atol=1e-11)


@pytest.mark.parametrize("s", [1e-4, 1e-2, 0.5])
def test_the_slow_modes_of_a_larger_genome_hold_the_leading_eigenvalue(s):
    spec = figure_3(1e-6, 1.0, end=200 / s, alleles=[2] * 4, initial={"kind": "uniform"}) | {
        "viability": {"kind": "multiplicative", "s": -s, "h": 0.3},
        "recombination": {"rate": 0.05},
    }
    equation, p = DiploidEquation.of(spec, 1), Trajectory(spec, 1, False).advance().state
    values = np.linalg.eigvals(linearise(equation, p)[1][0])
    expected = np.delete(values, np.abs(values).argmin()).real.max()  # less that of the sum
    assert spectra.spectra(equation, p, np.zeros(1, bool))[0][0] == pytest.approx(expected, 1e-7)


def _settled(loci, s, v):
    spec = figure_3(v, 1.0, end=200 / s, alleles=[2] * loci, initial={"kind": "uniform"})
    spec["viability"] = {"kind": "multiplicative", "s": -s, "h": 0.3}
    spec["recombination"] = {"fractions": 0.05}
    size = np.size(v)
    return DiploidEquation.of(spec, size), Trajectory(spec, size, False).advance().state


@pytest.mark.parametrize("s", [1e-5, 1e-2, 0.5])
def test_lanczos_finds_the_margin_among_the_nearly_equal_modes_of_alike_loci(s):
    equation, p = _settled(4, s, s * np.array([1e-12, 1e-4, 0.1]))
    expected = margins.from_matrices(equation, spectra.matrices_of(equation, p), p)
    np.testing.assert_allclose(margins.from_products(equation, p), expected, rtol=0, atol=1e-12)


def test_a_margin_that_does_not_converge_is_left_to_lapack(monkeypatch):
    equation, p = _settled(4, 0.01, 1e-6)
    expected = spectra.spectra(equation, p, np.ones(1, bool))[1]
    monkeypatch.setattr(margins, "_MOST_ITERATIONS", 16)
    assert np.isnan(margins.from_products(equation, p))
    assert spectra.spectra(equation, p, np.ones(1, bool))[1] == pytest.approx(expected, rel=1e-9)


def test_taking_points_of_a_linearisation_builds_no_matrix():
    """At 10 loci it would have 2.7e11 entries."""
    equation = DiploidEquation.of(figure_3(alleles=[2] * 6), 1)
    near = in_all_directions(equation, equation.space.uniform(1)).take(np.array([0]))
    assert max(field.size for field in near[1:]) == equation.space.genotypes
