"""A right sampler fails with probability at most 1e-6 in each of these."""

import numpy as np
import pytest
import scipy.linalg
import scipy.special

import harness
from harness.exact.whitening import whitened
from harness.laws.spectrum import frequency_tests
from harness.laws.whiteness import whiteness

PATHS, STEPS = 1000, 256


def covariance(hurst, n=STEPS):
    return np.diff(np.abs(np.arange(-1, n + 1)) ** (2 * hurst), 2) / 2


def factor(hurst, n=STEPS):
    return np.linalg.cholesky(scipy.linalg.toeplitz(covariance(hurst, n)))


def normals(rng):
    return rng.standard_normal((PATHS, STEPS))


def cholesky(hurst, rng, paths=PATHS, n=STEPS, normals=None):
    normals = rng.standard_normal((paths, n)) if normals is None else normals
    return normals @ factor(hurst, n).T / n**hurst


def riemann_liouville(hurst, rng, paths=PATHS, scaled=True):
    """From its exact covariance; scaled so that its late increments tend to those of fBm, or else Var = t^(2H)."""
    t, a = np.arange(1, STEPS + 1) / STEPS, hurst + 0.5
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    C = early**a * late ** (a - 1) / a * scipy.special.hyp2f1(1 - a, 1, a + 1, early / late)
    C *= (
        scipy.special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst) / scipy.special.gamma(a) ** 2
        if scaled
        else 2 * hurst
    )
    return np.diff(rng.standard_normal((paths, STEPS)) @ np.linalg.cholesky(C).T, prepend=0)


def cut_off(hurst, rng):
    values, axes = np.linalg.eigh(scipy.linalg.toeplitz(covariance(hurst) * (np.arange(STEPS) <= 16)))
    return rng.standard_normal((PATHS, STEPS)) @ (axes * np.sqrt(values.clip(0))).T / STEPS**hurst


def uniform(hurst, rng):
    return cholesky(hurst, rng, normals=rng.uniform(-(3**0.5), 3**0.5, (PATHS, STEPS)))


SLIPS = {
    "H": (lambda H, rng: cholesky(H + 0.02, rng), r"H is off.*H = 0\.[28][12]"),
    "H, at the right variance": (lambda H, rng: cholesky(H - 0.02, rng) / STEPS**0.02, "H is off"),
    "scale": (lambda H, rng: 1.03 * cholesky(H, rng), r"scale is wrong.* 1\.0[23]"),
    "unit steps": (lambda H, rng: STEPS**H * cholesky(H, rng), "as for steps of length 1"),
    "paths": (lambda H, rng: np.cumsum(cholesky(H, rng), axis=1), "look like paths"),
    "paths from 0": (lambda H, rng: np.cumsum(np.pad(cholesky(H, rng), ((0, 0), (1, 0))), axis=1), "look like paths"),
    "transposed": (lambda H, rng: cholesky(H, rng).T, "transposed"),
    "Riemann-Liouville": (riemann_liouville, "Riemann-Liouville"),
    "cut off": (cut_off, "cut off"),
    "equal pairs": (lambda H, rng: np.repeat(cholesky(H, rng, 500), 2, axis=0), "not independent"),
    "one copy": (lambda H, rng: np.vstack([x := cholesky(H, rng, 1500), -x[1200:1201]]), "paths 1200 and 1500"),
    "neighbours": (lambda H, rng: (x := cholesky(H, rng, 1001))[1:] * 0.9987 + x[:-1] * 0.05, "not independent"),
    "mean": (lambda H, rng: cholesky(H, rng) + 0.2 / STEPS**H, "mean is not zero"),
    "uniform": (uniform, "not Gaussian"),
    "random scale": (lambda H, rng: cholesky(H, rng) * np.exp(0.07 * rng.standard_normal((PATHS, 1))), "not Gaussian"),
    "upper factor": (lambda H, rng: normals(rng) @ factor(H) / STEPS**H, "The covariance is wrong"),
    "smoothed and small": (
        lambda H, rng: ((x := cholesky(H, rng, n=STEPS + 1))[:, 1:] + 0.2 * x[:, :-1]) / 100,
        r"T = 1\. The increments are 0\.0\d+ times .* factor of \d+.*covariance is wrong",
    ),
    "zero": (lambda H, rng: np.zeros((PATHS, STEPS)), "All values are zero"),
    "NaN": (lambda H, rng: np.full((2, 2), np.nan), "not finite"),
}


@pytest.mark.long
@pytest.mark.parametrize("hurst", [pytest.param(0.2, marks=pytest.mark.slow), 0.8])
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_fails_and_is_named(slip, hurst, seed):
    """The right name is missed with probability at most 1e-3."""
    sampler, message = SLIPS[slip]
    with pytest.raises(harness.LawMismatch, match=message):
        harness.assert_fgn(sampler(hurst, np.random.default_rng(seed)), hurst)


@pytest.mark.parametrize("seeds", [5, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.long
def test_right_samplers_pass_on_seeds_in_a_row(seeds, seed):
    for each in range(seeds * seed, seeds * seed + seeds):
        hurst = (0.02, 0.3, 0.5, 0.75, 0.99)[each % 5]
        assert harness.assert_fgn(harness.fgn(STEPS, hurst, 1e-6, PATHS, each), hurst, 1e-6).detectable_variance < 0.03
        assert harness.assert_fgn(cholesky(hurst, np.random.default_rng(each)).astype(np.float32), hurst).paths == PATHS


@pytest.mark.parametrize("shape", [(2, 1), (3, 2), (5, 3), (7, 9)])
@pytest.mark.long
def test_false_alarms_are_no_more_than_alpha(shape, seed):
    """At a true rate of 0.1, over 52 in 250 has probability below 1e-6."""
    runs = (whiteness(z) for z in np.random.default_rng(seed).standard_normal((250, *shape)))
    assert sum(min(tests).p_value < 0.1 / len(tests) for tests in runs) <= 52


def test_the_whitening_inverts_the_textbook_factor():
    normals = np.random.default_rng(0).standard_normal((3, 40))
    np.testing.assert_allclose(
        whitened(cholesky(0.9, None, n=40, normals=normals) * 40**0.9, 0.9)[0], normals, atol=1e-10
    )


def circulant(hurst, rng, paths, k=0, times=1, n=STEPS):
    """Davies and Harte's, with the eigenvalue of the frequency k/2n multiplied."""
    row = covariance(hurst, n + 1)
    eigenvalues = np.fft.fft([*row, *row[-2:0:-1]]).real
    eigenvalues[list({k, -k % (2 * n)})] *= times
    z = rng.standard_normal((paths, 2 * n)) + 1j * rng.standard_normal((paths, 2 * n))
    return np.fft.fft(z * np.sqrt(eigenvalues / (2 * n)))[:, :n].real / n**hurst


@pytest.mark.long
@pytest.mark.parametrize("times", [0, 0.5, 2])
@pytest.mark.parametrize("k", [0, 1, 77, 255, 256])
def test_a_fault_at_one_frequency_is_named(k, times, seed):
    """The hardest, the highest halved, is missed in under 1% of seeds."""
    with pytest.raises(harness.LawMismatch, match=f"frequency {k}/512"):
        harness.assert_fgn(lambda rng: circulant(0.7, rng, 250, k, times), 0.7, seed=seed)


def test_white_noise_with_no_alternating_sum(seed):
    z, signs = normals(np.random.default_rng(seed)), np.resize([1, -1], STEPS) / 16
    with pytest.raises(harness.LawMismatch, match=r"frequency 256/512 per step \(the highest"):
        harness.assert_fgn((z - np.outer(z @ signs, signs)) / 16, 0.5)


@pytest.mark.long
def test_a_long_path_is_tested_at_each_of_its_frequencies(seed):
    with pytest.raises(harness.LawMismatch, match="frequency 3001/8192"):
        harness.assert_fgn(circulant(0.3, np.random.default_rng(seed), 300, 3001, 0, n=4096), 0.3)


@pytest.mark.parametrize(("n", "hurst"), [(1, 0.3), (2, 0.9), (7, 0.1), (8, 0.95)])
def test_the_power_has_its_exact_variance(n, hurst):
    """These rows have exactly the second moments of fGn."""
    for test in frequency_tests(factor(hurst, n).T * n**0.5, hurst):
        assert "is 1 times" in test.finding


@pytest.mark.long
def test_riemann_liouville_is_named_where_little_but_its_scale_shows(seed):
    with pytest.raises(harness.LawMismatch, match="not stationary"):
        harness.assert_fgn(riemann_liouville(0.4, np.random.default_rng(seed), scaled=False), 0.4)
    with pytest.raises(harness.LawMismatch, match="not stationary"):
        harness.assert_fgn(lambda rng: riemann_liouville(0.4, rng, 1), 0.4, rtol=1e-3)


def test_one_step_says_nothing(seed):
    with pytest.raises(harness.Inconclusive, match=r"nothing of H.*transposed"):
        harness.assert_fgn(np.random.default_rng(seed).standard_normal((20000, 1)), 0.7)


@pytest.mark.parametrize("steps", [2, 16, pytest.param(2**20, marks=pytest.mark.long)])
def test_a_right_function_is_called_until_it_can_pass(steps, seed):
    found = harness.assert_fgn(lambda rng: harness.fgn(steps, 0.7, paths=1 + 50 // steps, seed=rng), 0.7, seed=seed)
    assert found.detectable_variance <= 0.1


def test_the_time_span_counts(seed):
    with pytest.raises(harness.LawMismatch, match="as for T = 1"):
        harness.assert_fgn(harness.fgn(STEPS, 0.7, paths=PATHS, seed=seed), 0.7, T=2)


@pytest.mark.long
def test_long_paths_are_tested_at_long_lags(seed):
    assert harness.assert_fgn(harness.fgn(5000, 0.8, paths=200, seed=seed), 0.8).paths == 200
    pieces = harness.fgn(1024, 0.8, 1 / 16, 16 * 200, seed).reshape(200, -1)
    with pytest.raises(harness.LawMismatch, match="on sums of 16 steps"):
        harness.assert_fgn(pieces, 0.8)


@pytest.mark.parametrize("shape", [(1, 2), (1, 4096), (50, 256), (1000, 4)])
def test_too_little_data_is_inconclusive_and_what_it_asks_for_is_enough(shape, seed):
    with pytest.raises(harness.Inconclusive, match="too few") as caught:
        harness.assert_fgn(harness.fgn(shape[1], 0.7, paths=shape[0], seed=seed), 0.7)
    wanted = int(str(caught.value).split("give ")[1].split()[0])
    assert harness.assert_fgn(harness.fgn(shape[1], 0.7, paths=wanted, seed=seed), 0.7).paths == wanted


def test_a_function_is_called_until_it_has_given_enough_or_repeats_itself(seed):
    rng = np.random.default_rng(seed)
    assert harness.assert_fgn(lambda: harness.fgn(32, 0.7, seed=rng)[0], 0.7).paths in (1000, 8000)
    assert harness.assert_fgn(lambda: harness.fgn(STEPS, 0.7, paths=300, seed=seed), 0.7).paths == 300
    with pytest.raises(harness.Inconclusive, match="same values twice"):
        harness.assert_fgn(lambda: harness.fgn(STEPS, 0.7, seed=seed), 0.7)


@pytest.mark.parametrize(
    ("sampler", "hurst", "message"),
    [
        (np.ones((2, 2, 2)), 0.7, r"shape \(paths, steps\)"),
        ([], 0.7, r"shape \(paths, steps\)"),
        (np.ones((2, 2)) * 1j, 0.7, "complex"),
        (harness.fgn, 0.7, "no arguments, but it raised TypeError"),
        (lambda: None, 0.7, "got None"),
        (iter([[1, 2], [1, 2, 3]]).__next__, 0.7, "the same shape each time"),
        (np.ones((2, 2)), 1, "hurst must"),
    ],
)
def test_bad_input(sampler, hurst, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.assert_fgn(sampler, hurst)
