import math

import mpmath
import numpy as np
import pytest

import harness
from harness import Gaussian, Kernel, Linear, Problem
from support import VOLTERRA, Z


def linear(row):
    return Problem(f=Linear(row["a"]), b=row["b"], u0=row["u0"], T=row["T"], hurst=0.5, kernel=Kernel(row["alpha"]))


@pytest.mark.parametrize("row", VOLTERRA["linear_law"], ids=lambda row: row["alpha"])
def test_the_law(row):
    law = harness.exact_law(linear(row))
    assert (law.mean[0], law.cov[0, 0]) == pytest.approx((row["mean"], row["variance"]), rel=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("row", VOLTERRA["linear_error"], ids=lambda row: f"{row['scheme']}-{row['alpha']}")
def test_the_error_of_each_scheme(row):
    errors = [harness.exact_error(linear(row), n, "final", scheme=row["scheme"]) for n in row["steps"]]
    np.testing.assert_allclose(errors, row["rms_at_T"], rtol=1e-6)


@pytest.mark.long
def test_a_stiff_mean_is_not_lost_in_the_series():
    """E_{1/2}(-x) = e^(x²) erfc(x). Its terms reach 1e14."""
    law = harness.exact_law(Problem(A=-6, u0=1, hurst=0.7, kernel=Kernel(0.5)))
    assert law.mean[0] == pytest.approx(float(mpmath.exp(36) * mpmath.erfc(6)), rel=1e-13)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_alpha_one_is_the_equation_with_no_memory(hurst):
    plain = Problem(
        A=[[-1, 3], [-2, 0]], f=Linear(0.5, [1, 0]), b=[1, 2], u0=Gaussian([1, 0], 0.3), hurst=hurst, t0=1, T=3
    )
    found, expected = (harness.exact_law(each, 2.5) for each in (plain.replace(kernel=[Kernel(1), None]), plain))
    np.testing.assert_allclose(found.mean, expected.mean, rtol=1e-9)
    np.testing.assert_allclose(found.cov, expected.cov, rtol=1e-9)


def test_a_component_that_integrates_another():
    """U_1 is the integral of order 1 + alpha of W."""
    law = harness.exact_law(Problem(A=[[0, 0], [1, 0]], b=[1, 0], hurst=0.5, kernel=[Kernel(0.6, 2), None]))
    assert law.cov[1, 1] == pytest.approx(4 / 2.2 / math.gamma(1.6) ** 2, rel=1e-13)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["volterra_euler", "integrated_euler", "hybrid", "exact_noise"])
def test_a_study_of_a_system_has_the_exact_errors(scheme, seed):
    problem = Problem(
        A=[[-0.5, 0.5], [-1, 0]],
        f=Linear(0, [0.5, -1]),
        b=[[0.5, 0], [0.2, 0.3]],
        u0=Gaussian([1, 0], 0.2),
        hurst=0.5,
        kernel=[Kernel(0.7, 1.5), None],
        correlation=[[1, 0.6], [0.6, 1]],
    )
    study = harness.strong_order(problem, scheme, [2, 8], 4096, "final", reference_steps=512, seed=seed)
    exact = [harness.exact_error(problem, n, "final", scheme=scheme) for n in (2, 8)]
    assert np.all(np.abs(study.errors - exact) < Z * study.standard_errors)
    assert harness.exact_error(problem, 8, scheme=scheme) >= exact[1]


BASE = linear(VOLTERRA["linear_law"][1])


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: harness.exact_law(BASE.replace(A=-1e4)), "too stiff"),
        (lambda: harness.exact_law(BASE.replace(b=lambda t: t)), "constant b"),
        (lambda: harness.exact_law(BASE.replace(g=np.cos)), "depends on the state"),
        (lambda: harness.exact_law(BASE.replace(kernel=Kernel(0.6, np.exp))), "factor is a number"),
        (lambda: harness.exact_error(BASE, 4), "hybrid"),
        (lambda: harness.exact_error(BASE.replace(hurst=0.7), 4, scheme="hybrid"), "Brownian channels"),
        (lambda: harness.exact_error(BASE.replace(kernel=None), 4, scheme="hybrid"), "with no kernel"),
    ],
)
def test_refusals(call, reason):
    with pytest.raises(harness.BadInput, match=reason):
        call()
