import numpy as np
import pytest
import scipy.stats

import harness
from harness import Gaussian, Linear, Problem
from support import exponential_euler, ornstein_uhlenbeck


def with_noise(change):
    def scheme(problem, u0, noise):
        noise.convolution[:] = change(noise.convolution)
        return exponential_euler(problem, u0, noise)

    return scheme


def shuffled(I):
    """Each step's noise from other paths: the right law on each step, but independent steps."""
    return np.stack([np.roll(I[:, k], k, axis=0) for k in range(I.shape[1])], axis=1)


@pytest.mark.long
@pytest.mark.parametrize("name", ["ornstein_uhlenbeck", "jordan_block"])
@pytest.mark.parametrize(
    "change",
    [lambda I: 1.05**0.5 * I, lambda I: 0.95**0.5 * I, shuffled, lambda I: I + 0.002],
    ids=["variance 5% high", "variance 5% low", "independent increments", "mean"],
)
def test_wrong_noise_is_rejected(name, change, seed):
    with pytest.raises(harness.LawMismatch, match="not the exact law"):
        harness.assert_exact_law(harness.load_case(name)(), with_noise(change), seed=seed)


def test_independent_increments_show_even_where_the_final_law_forgets_them(seed):
    stiff = Problem(A=-200, hurst=0.9)
    harness.assert_gaussian(
        harness.solve(stiff, 8, with_noise(shuffled), 20_000, seed).u[:, -1], harness.exact_law(stiff)
    )
    with pytest.raises(harness.LawMismatch):
        harness.assert_exact_law(stiff, with_noise(shuffled), seed=seed)


def test_the_right_law_passes_and_states_its_power(seed):
    check = harness.assert_exact_law(ornstein_uhlenbeck(), steps=[0, 0.1, 0.15, 0.7, 1], seed=seed)
    assert check.detectable_variance < 0.05
    assert check.smallest_p_value > check.alpha / check.tests


def test_a_law_with_many_oscillations(seed):
    assert harness.assert_exact_law(Problem(A=[[-1, 1500], [-1500, -1]], hurst=0.6), paths=5000, seed=seed).tests > 50


def test_a_scheme_with_a_bias_fails_on_coarse_steps_and_passes_on_fine_ones(seed):
    with pytest.raises(harness.LawMismatch, match="euler on 8 steps"):
        harness.assert_exact_law(ornstein_uhlenbeck(), "euler", seed=seed)
    assert harness.assert_exact_law(ornstein_uhlenbeck(), "euler", steps=1024, paths=5000, seed=seed).paths == 5000


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda rng: rng.uniform(-(3**0.5), 3**0.5, (20_000, 2)), "from normal"),
        (lambda rng: rng.multivariate_normal([0, 0], [[1, 0.1], [0.1, 1]], 20_000), "covariance"),
        (lambda rng: rng.normal([0, 0.1], 1, (20_000, 2)), "mean"),
        (lambda rng: np.full((10, 2), np.nan), "diverged"),
    ],
)
def test_each_kind_of_fault_is_named(draw, message, seed):
    with pytest.raises(harness.LawMismatch, match=message):
        harness.assert_gaussian(draw(np.random.default_rng(seed)), Gaussian([0, 0], 1))


def test_directions_without_spread(seed):
    x = np.random.default_rng(seed).standard_normal((5000, 1))
    law = Gaussian([0, 0, 3], [[1, 1, 0], [1, 1, 0], [0, 0, 0]])
    harness.assert_gaussian(x * [1, 1, 0] + [0, 0, 3], law)
    for wrong in (x * [1, -1, 0] + [0, 0, 3], x * [1, 1, 0] + [0, 0, 3.001]):
        with pytest.raises(harness.LawMismatch, match="no spread"):
            harness.assert_gaussian(wrong, law)
    harness.assert_exact_law(Problem(A=-1, f=Linear(1, 1), b=0, u0=1, hurst=0.7), paths=10)


def test_the_false_alarm_rate_is_at_most_alpha(seed):
    """At alpha = 0.05, over 500 runs: more than 52 alarms has probability below 1e-6."""
    rng, law, alarms = np.random.default_rng(seed), Gaussian([1, 2], [[1, 0.9], [0.9, 1]]), 0
    for _ in range(500):
        try:
            harness.assert_gaussian(rng.multivariate_normal(law.mean, law.cov, 50), law, alpha=0.05)
        except harness.LawMismatch:
            alarms += 1
    assert alarms <= 52


def test_the_p_values_are_two_sided():
    """Normal quantiles, shifted by 3 standard errors: only the test of the mean sees that, at 2 Phi(-3)."""
    quantiles = scipy.stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)[:, None]
    for shift in (0.03, -0.03):
        check = harness.assert_gaussian(quantiles + shift, Gaussian(0, 1))
        assert check.smallest_p_value == pytest.approx(0.0026998, rel=1e-4)


def test_the_law_is_tested_at_neighbouring_times(seed):
    def swapping(problem, u0, noise):
        V = exponential_euler(problem, u0, noise)
        V[:, -2] = np.roll(V[:, -2], 1, axis=0)
        return V

    with pytest.raises(harness.LawMismatch):
        harness.assert_exact_law(ornstein_uhlenbeck(), swapping, paths=2000, seed=seed)
