"""The noise of kernels and of correlated channels. Its covariance is read off the sampler, with no statistics."""

import itertools
import math

import mpmath
import numpy as np
import pytest

import harness
from harness import Diagonal, Kernel, Problem
from harness.equation.grid import make_grid
from harness.equation.problem import parts
from harness.noise.record import coarsen
from harness.noise.refinement import conditional_shift
from harness.noise.sampler import Sampler

SEED = np.random.SeedSequence(0)


def drawing(problem, fine, steps, read):
    sampler, grid = Sampler(problem, make_grid(problem, fine)), make_grid(problem, steps)
    return lambda: np.concatenate(
        [np.ravel(x) for x in read(coarsen(sampler.draw(SEED, 1).noise, grid, parts(problem).operator))]
    )


def singular_integral(function, low, high, power):
    """Of (high - s)^power function(s). In x = (high - s)^(power + 1) the integrand is bounded."""
    q = mpmath.mpf(power) + 1
    return mpmath.quad(lambda x: function(high - x ** (1 / q)) / q, mpmath.linspace(0, (high - low) ** q, 3))


@pytest.mark.long
@pytest.mark.parametrize(("alpha", "rate"), [(0.52, 0), (0.6, 3), (0.999, 0), (1, 0), (1.5, 0)])
@pytest.mark.parametrize("ratio", [1, 4])
def test_on_brownian_noise_all_covariances_are_itos_isometry(alpha, rate, ratio, covariance_of):
    """Each integral is of (t - s)^p e^(-rate (t - s)) over [low, high], and dB has p = 0."""
    n, h = 3, mpmath.mpf(2) / 3
    problem = Problem(hurst=0.5, T=2, kernel=Kernel(alpha, (lambda t: np.exp(-rate * t)) if rate else None))
    found = covariance_of(
        drawing(problem, n * ratio, n, lambda x: (x.dB, x.near(1), x.near(2), x.near(40), x.volterra[:, 1:]))
    )
    integrals = [(k, k + 1, k + 1, 0) for k in range(n)]
    integrals += [(k, k + 1, k + lag, 1) for lag in (1, 2, 40) for k in range(n)] + [(0, k, k, 1) for k in (1, 2, 3)]

    def expected(*pair):
        low, high = max(each[0] for each in pair), min(each[1] for each in pair)
        seen_from = [end for _, _, end, is_kernel in pair if is_kernel]

        def smooth(s):
            powers = [(end * h - s) ** (alpha - 1) for end in seen_from if end > high]
            return mpmath.fprod(
                [*powers, *(mpmath.exp(-rate * (end * h - s)) / mpmath.gamma(alpha) for end in seen_from)]
            )

        return singular_integral(smooth, low * h, high * h, (alpha - 1) * seen_from.count(high)) if low < high else 0

    for (i, first), (j, second) in itertools.combinations_with_replacement(enumerate(integrals), 2):
        assert found[i, j] == pytest.approx(float(expected(first, second)), rel=1e-10, abs=1e-11)


def test_a_long_past_keeps_its_variance():
    """It is the sum of the squares of the weights."""
    problem = Problem(hurst=0.5, kernel=Kernel(0.52))
    weights = Sampler(problem, make_grid(problem, 2**15)).source.weights(0, 2**15)
    assert np.square(weights).sum() / 2**15 == pytest.approx(25 / math.gamma(0.52) ** 2, rel=1e-10)


@pytest.mark.parametrize(("alpha", "hurst"), [(0.52, 0.7), (0.2, 0.85), (0.95, 0.1), (1.4, 0.3)])
def test_on_fractional_noise(alpha, hurst, covariance_of):
    """Against B by the derivative of fBm's covariance; and its variance by the Mittag-Leffler series."""
    problem = Problem(hurst=hurst, kernel=Kernel(alpha))
    found = covariance_of(drawing(problem, 4, 2, lambda x: (x.dB.cumsum(axis=1), x.volterra[:, 1:])))
    H, a = mpmath.mpf(hurst), mpmath.mpf(alpha)
    at_one = H * (mpmath.beta(a, 2 * H) + 1 / (a + 2 * H - 1))
    at_half = mpmath.beta(a, 2 * H) - 0.5 ** (a + 2 * H - 1) * mpmath.beta(a, 2 * H)
    at_half = H * (at_half + singular_integral(lambda s: (1 - s) ** (a - 1), 0, mpmath.mpf(0.5), 2 * H - 1))
    np.testing.assert_allclose(found[3, :2], [float(x / mpmath.gamma(a)) for x in (at_half, at_one)], rtol=1e-10)
    variances = [harness.exact_law(problem, t).cov[0, 0] for t in (0.5, 1)]
    np.testing.assert_allclose(np.diag(found)[2:], variances, rtol=1e-10)


def mandelbrot_van_ness(first, second, t, s):
    """E B_1(t) B_2(s), from the integrals that define them on one Brownian motion."""

    def integrand(hurst, t, u):
        size = mpmath.sqrt(mpmath.gamma(2 * hurst + 1) * mpmath.sinpi(hurst)) / mpmath.gamma(hurst + 0.5)
        return size * (((t - u) ** (hurst - 0.5) if u < t else 0) - ((-u) ** (hurst - 0.5) if u < 0 else 0))

    def product(u):
        return integrand(first, t, u) * integrand(second, s, u)

    with mpmath.workdps(50):
        far = mpmath.quad(lambda x: product(-mpmath.exp(x)) * mpmath.exp(x), [0, 2, 6, 20, 40])
        return float(far + mpmath.quad(product, [-1, 0, min(t, s)]))


@pytest.mark.long
@pytest.mark.parametrize(("hursts", "rho"), [((0.1, 0.5), -0.7), ((0.1, 0.5), 1), ((0.3, 0.7), 0.6), ((0.3, 0.3), -1)])
def test_correlated_channels(hursts, rho, covariance_of):
    problem = Problem(
        g=Diagonal(np.ones_like), u0=[0, 0], hurst=hursts, calculus="ito", correlation=[[1, rho], [rho, 1]], T=2
    )
    found = covariance_of(drawing(problem, 4, 2, lambda x: x.dB.cumsum(axis=1))).reshape(2, 2, 2, 2)
    for k, j in itertools.product(range(2), repeat=2):
        assert found[k, 0, j, 1] == pytest.approx(rho * mandelbrot_van_ness(*hursts, k + 1, j + 1), rel=1e-10)
    np.testing.assert_allclose(np.diag(found[1, :, 1]), 4.0 ** np.array(hursts), rtol=1e-10)


def test_the_convolution_of_correlated_channels(covariance_of):
    """With a stiff A, and b(t) on the Brownian channel: E B(1) I is the integral of its function against B's."""
    hurst, correlation = 0.2, [[1, 0.5], [0.5, 1]]
    problem = Problem(A=-30, b=lambda t: [[0, 1 + t]], hurst=(hurst, 0.5), correlation=correlation)
    found = covariance_of(drawing(problem, 1, 1, lambda x: (x.dB, x.convolution, x.time_integral)))
    size = 0.5 * math.sqrt(math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst)) / math.gamma(hurst + 0.5)
    expected = size * singular_integral(lambda s: mpmath.exp(-30 * (1 - s)) * (1 + s), 0, 1, hurst - 0.5)
    assert found[0, 2] == pytest.approx(float(expected), rel=1e-10)
    assert found[0, 4] == pytest.approx(size / (hurst + 1.5), rel=1e-10)


def test_correlated_channels_of_one_h_on_any_grid(covariance_of):
    problem = Problem(A=np.zeros((2, 2)), b=[[1, 1], [0, 2]], hurst=0.7, correlation=[[1, 0.5], [0.5, 1]])
    found = covariance_of(lambda: harness.solve(problem, [0, 0.2, 1], seed=0).u[0, -1])
    np.testing.assert_allclose([found, harness.exact_law(problem).cov], [[[3, 3], [3, 4]]] * 2, rtol=1e-10)


def test_each_component_has_its_own_kernel():
    problem = Problem(hurst=0.5, kernel=[Kernel(0.6), None, Kernel(0.8, 2)], b=np.ones((3, 2)))
    noise = Sampler(problem, make_grid(problem, 5)).draw(SEED, 7).noise
    assert (noise.volterra.shape, noise.near(3).shape) == ((7, 6, 3, 2), (7, 5, 3, 2))
    assert not noise.volterra[:, 0].any()
    np.testing.assert_allclose(noise.volterra[:, 1:, 1], noise.dB.cumsum(axis=1))
    np.testing.assert_allclose(noise.volterra[:, 5], sum(noise.near(5 - k)[:, k] for k in range(5)), atol=1e-13)


def test_refined_noise_of_channels_that_differ_in_h_has_their_law(covariance_of):
    problem = Problem(hurst=(0.2, 0.5), correlation=[[1, -0.8], [-0.8, 1]])
    fine, coarse = (Sampler(problem, make_grid(problem, n)) for n in (4, 2))
    other = np.random.SeedSequence(0, spawn_key=(9,))

    def refined():
        free, given = fine.draw(SEED, 1).noise.dB, coarse.draw(other, 1).noise.dB
        found = free + conditional_shift(problem, free, given)
        np.testing.assert_allclose(found.reshape(1, 2, 2, 2).sum(axis=2), given, atol=1e-10)
        return found

    np.testing.assert_allclose(covariance_of(refined), covariance_of(lambda: fine.draw(SEED, 1).noise.dB), atol=1e-10)
