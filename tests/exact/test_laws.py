import math

import mpmath
import numpy as np
import pytest

import harness
from harness import Gaussian, Linear, Problem
from harness.equation.grid import make_grid
from harness.exact.laws import joint_law
from support import REFERENCE, ornstein_uhlenbeck, problem_of, scalar_sin, slope


@pytest.mark.parametrize("row", REFERENCE["exact_law"])
@pytest.mark.parametrize("share_in_f", [0, 0.5])
def test_the_law_against_the_table(row, share_in_f):
    A = np.array(row["A"])
    law = harness.exact_law(problem_of(row).replace(A=(1 - share_in_f) * A, f=Linear(share_in_f * A)))
    np.testing.assert_allclose(law.mean, row["mean"], rtol=1e-9)
    np.testing.assert_allclose(law.cov, row["cov"], rtol=1e-9)


@pytest.mark.parametrize("row", REFERENCE["convolution_covariance"])
def test_stiff_variances_against_the_table(row):
    law = harness.exact_law(Problem(A=row["a"], hurst=row["hurst"]), t=row["h"])
    np.testing.assert_allclose(law.cov, row["I_lag_I_0"][0], rtol=1e-9)


def test_varying_noise_against_the_table():
    (row,) = REFERENCE["cosine_noise_variance"]
    problem = Problem(A=row["a"], b=lambda t: math.cos(row["omega"] * t), hurst=row["hurst"], t0=row["t0"], T=row["T"])
    np.testing.assert_allclose(harness.exact_law(problem).cov, row["variance"], rtol=1e-9)


def test_a_gaussian_start_and_a_constant_in_f():
    problem = Problem(A=-1, f=Linear(-1, 3), u0=Gaussian(1, 4), hurst=0.7)
    law = harness.exact_law(problem)
    np.testing.assert_allclose(law.mean, 1.5 - 0.5 * math.exp(-2), rtol=1e-12)
    np.testing.assert_allclose(law.cov, 4 * math.exp(-4) + REFERENCE["exact_law"][0]["cov"][0][0], rtol=1e-9)
    assert harness.exact_law(problem, 0).cov == 4


@pytest.mark.parametrize("hurst", [0.001, 0.3, 0.999])
def test_widely_separated_rates_keep_their_digits(hurst):
    """A fast mode has the stationary variance H Γ(2H) |a|^{-2H}; a mode at rest has that of fBm."""
    law = harness.exact_law(Problem(A=np.diag([-1e10, 0]), hurst=hurst, T=2))
    expected = [hurst * math.gamma(2 * hurst) * 1e10 ** (-2 * hurst), 2 ** (2 * hurst)]
    np.testing.assert_allclose(np.diag(law.cov), expected, rtol=1e-9)


def test_many_oscillations_at_h_one_half():
    law = harness.exact_law(Problem(A=[[0, 2000], [-2000, 0]], b=[1, 0], hurst=0.5))
    assert law.cov[0, 0] == pytest.approx(0.5 + math.sin(4000) / 8000, rel=1e-9)


def test_the_joint_law_of_fbm_itself():
    problem, t = Problem(A=0, hurst=0.2), np.array([0.01, 0.5, 0.51, 1])
    expected = (t**0.4 + t[:, None] ** 0.4 - np.abs(t - t[:, None]) ** 0.4) / 2
    np.testing.assert_allclose(joint_law(problem, make_grid(problem, [0, *t]))[1], expected, rtol=1e-10)


@pytest.mark.parametrize("row", REFERENCE["exact_error"])
@pytest.mark.parametrize("stationary", [True, False])
def test_the_error_against_the_table(row, stationary):
    problem = problem_of(row, f=Linear(row["C"]))
    problem = problem if stationary else problem.replace(b=lambda t: row["b"])
    errors = [harness.exact_error(problem, steps, norm="final") for steps in row["steps"]]
    np.testing.assert_allclose(errors, row["rms_at_T"], rtol=1e-9)


def test_the_error_without_noise_against_the_recursion():
    times, V, errors = [0, 0.1, 0.4, 0.5, 1], mpmath.mpf(1), []
    for t, h in zip(times[1:], np.diff(times), strict=True):
        V = mpmath.exp(-2 * h) * V - mpmath.expm1(-2 * h) / 2 * (0.5 - V)
        errors.append(float(abs((1 + 5 * mpmath.exp(-3 * t)) / 6 - V)))
    problem = ornstein_uhlenbeck().replace(b=0)
    assert harness.exact_error(problem, times) == pytest.approx(max(errors), rel=1e-11)
    assert harness.exact_error(problem, times, "final") == pytest.approx(errors[-1], rel=1e-11)
    assert max(errors) > errors[-1]


@pytest.mark.long
@pytest.mark.parametrize(("hurst", "order"), [(0.1, 0.6), (0.3, 0.8), (0.5, 1), (0.75, 1), (0.99, 1)])
def test_the_order_with_no_statistics(hurst, order):
    steps = np.array([2048, 4096])
    errors = [harness.exact_error(ornstein_uhlenbeck(hurst=hurst), n, "final") for n in steps]
    assert slope(1 / steps, errors) == pytest.approx(order, abs=0.02)


def test_with_no_f_there_is_no_error():
    assert harness.exact_error(problem_of(REFERENCE["exact_law"][2]), 4) < 1e-13


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: harness.exact_law(scalar_sin()), "need a linear problem"),
        (lambda: harness.exact_error(scalar_sin(), 4), "need a linear problem"),
        (lambda: harness.exact_law(Problem(A=-1, u0=lambda rng, n: np.ones((n, 1)), hurst=0.7)), "law of u0"),
        (lambda: harness.exact_law(ornstein_uhlenbeck(), 2), r"t must be in \[t0, T\]"),
        (lambda: harness.exact_error(ornstein_uhlenbeck(), 4, "max"), "unknown norm"),
        (lambda: harness.exact_law(Problem(A=-1, b=lambda t: float(t > 0.3), hurst=0.7)), "jumps"),
        (lambda: harness.exact_law(Problem(A=1000, hurst=0.7)), "overflow"),
    ],
)
def test_what_has_no_exact_answer_is_refused(call, message):
    with pytest.raises(harness.BadInput, match=message):
        call()
