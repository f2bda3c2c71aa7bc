"""The time integral and the iterated integrals, against closed forms."""

import itertools

import numpy as np
import pytest

import harness
from harness import Diagonal, Problem
from harness.equation.grid import make_grid
from harness.equation.problem import parts
from harness.noise.record import coarsen
from harness.noise.sampler import Sampler
from support import assert_mean, two_channels

SEED = np.random.SeedSequence(0)
KINDS = {
    "g": {"g": np.cos},
    "modal": {"A": -3},
    "stiff": {"A": -4e3},
    "general": {"A": [[-1, 9], [0, -50]], "b": [1, 2]},
}
GRIDS = {"one step": [0, 2], "uniform": [0, 0.5, 1, 1.5, 2], "uneven": [0, 0.1, 0.9, 2]}


def noise_of(problem, steps, paths=1, seed=SEED, substeps=1):
    return Sampler(problem, make_grid(problem, steps), substeps=substeps).draw(seed, paths).noise


def exact_covariance(t, hurst):
    """Of each ΔB and then each time integral. Both are sums of values of B and of its integral."""
    terms = [[(1, b, 0), (-1, a, 0)] for a, b in itertools.pairwise(t)]
    terms += [[(1, b, 1), (-1, a, 1), (a - b, a, 0)] for a, b in itertools.pairwise(t)]

    def kernel(x, i, y, j):  # -|x - y|^2H / 2, integrated i times in x and j times in y
        power = 2 * hurst + i + j
        divisor = np.prod(2 * hurst + 1 + np.arange(i + j))
        return -((-1) ** j) * np.sign(x - y) ** (i + j) * abs(x - y) ** power / divisor / 2

    return np.array([[sum(c * d * kernel(x, i, y, j) for c, x, i in p for d, y, j in q) for q in terms] for p in terms])


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.7, 0.95])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_time_integral_has_its_exact_law(covariance_of, kind, grid, hurst):
    problem = Problem(hurst=hurst, T=2, calculus="ito", **KINDS[kind])
    sampler = Sampler(problem, make_grid(problem, GRIDS[grid]))

    def draw():
        noise = sampler.draw(SEED, 1).noise
        return np.hstack([noise.dB, noise.time_integral])

    np.testing.assert_allclose(covariance_of(draw), exact_covariance(GRIDS[grid], hurst), rtol=0, atol=1e-9)


@pytest.mark.parametrize("steps", [5, [0, 0.1, 0.5, 1]])
@pytest.mark.parametrize("b", [1, np.eye(2)[::-1]])
def test_the_time_integral_is_of_the_same_path_as_the_convolution(steps, b):
    """For a small A, I = b ΔB + A b (the time integral) + O(A²)."""
    problem = Problem(A=-1e-3 * np.eye(2), b=b, hurst=0.3)
    noise = noise_of(problem, steps, 20)
    expected = (noise.dB - 1e-3 * noise.time_integral) @ problem.b(0).T
    np.testing.assert_allclose(noise.convolution, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kind", ["g", "modal", "general"])
def test_the_substeps_are_fbm_and_add_up_to_the_step(covariance_of, kind, grid, hurst):
    problem, t = Problem(hurst=hurst, T=2, **KINDS[kind]), GRIDS[grid]
    sampler = Sampler(problem, make_grid(problem, t), substeps=4)
    finer = np.interp(np.arange(4 * len(t) - 3) / 4, np.arange(len(t)), t)
    noise = sampler.draw(SEED, 3).noise
    np.testing.assert_allclose(noise._substeps.sum(axis=2), noise.dB, rtol=0, atol=1e-9)
    found = covariance_of(lambda: sampler.draw(SEED, 1).noise._substeps)
    np.testing.assert_allclose(found, exact_covariance(finer, hurst)[: len(found), : len(found)], rtol=0, atol=1e-9)


def test_channels_have_their_own_hurst_index_and_are_independent(covariance_of):
    for noise in ({"g": Diagonal(np.cos)}, {"A": -np.eye(3)}):
        problem = Problem(hurst=(0.8, 0.3, 0.8), T=2, **noise)
        sampler = Sampler(problem, make_grid(problem, 2))
        found = covariance_of(lambda sampler=sampler: sampler.draw(SEED, 1).noise.dB).reshape(2, 3, 2, 3)
        for i, j in np.ndindex(3, 3):
            expected = (i == j) * exact_covariance([0, 1, 2], problem.hurst[i])[:2, :2]
            np.testing.assert_allclose(found[:, i, :, j], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_the_shuffle_identity_and_chens_relation(calculus):
    problem = two_channels((0.5, 0.7), calculus=calculus)
    fine = noise_of(problem, 6, 5, substeps=4)
    X, dB = fine.iterated, fine.dB
    bracket = np.diag([calculus == "ito", 0]) / 6
    np.testing.assert_allclose(X + X.swapaxes(2, 3), dB[..., None] * dB[..., None, :] - bracket, atol=1e-14)
    coarse = coarsen(fine, make_grid(problem, [0, 2 / 6, 3 / 6, 1]), parts(problem).operator)
    chen = X[:, 0] + X[:, 1] + dB[:, 0, :, None] * dB[:, 1, None]
    np.testing.assert_allclose(coarse.iterated[:, :2], np.stack([chen, X[:, 2]], axis=1), atol=1e-14)
    joined = fine.time_integral[:, :2].sum(axis=1) + dB[:, 0] / 6
    np.testing.assert_allclose(coarse.time_integral[:, 0], joined, atol=1e-14)


def seen_by_a_scheme(problem, paths, seed):
    seen = []

    def scheme(problem, u0, noise):
        seen.append(noise.iterated[:, 0])
        return np.stack([u0, u0], axis=1)

    harness.solve(problem, 1, scheme, paths=paths, seed=seed)
    return seen[0]


@pytest.mark.long
def test_the_moments_of_levys_area(seed):
    """On 32 substeps it has 31/32 of its variance, 1/4."""
    X = seen_by_a_scheme(two_channels(0.5, calculus="ito"), 40_000, seed)
    assert_mean(X, 0)
    assert_mean(X[:, 0, 0] ** 2, 0.5)
    assert_mean(((X[:, 0, 1] - X[:, 1, 0]) / 2) ** 2, 31 / 128)


@pytest.mark.long
@pytest.mark.parametrize("hurst", [(0.4, 0.4), (0.3, 0.8), (0.7, 0.7)])
def test_the_moments_of_fractional_iterated_integrals(hurst, seed):
    """The integral along linear pieces is x'Wy for the increments x and y, whose covariances are known."""
    X, W = seen_by_a_scheme(two_channels(hurst), 40_000, seed), np.triu(np.ones((32, 32))) - np.eye(32) / 2
    first, second = (exact_covariance(np.arange(33) / 32, each)[:32, :32] for each in hurst)
    assert_mean(X, np.eye(2) / 2)
    assert_mean(X[:, 0, 1] ** 2, np.trace(W.T @ first @ W @ second))


@pytest.mark.parametrize("hurst", [0.3, 0.4, 0.5, 0.7, 0.9])
def test_the_stated_bound_on_the_error_of_an_area(hurst):
    """On r substeps it is at most r^(1/2 - 2H) times that of leaving the area out; here beside 512 substeps."""
    n, k = 512, np.arange(512)
    C = exact_covariance([0, 1], hurst)[0, 0] * np.diff(np.abs(np.arange(-n, n + 1)) ** (2 * hurst), 2) / 2
    C = C[n - 1 + k[:, None] - k]

    def error(r):
        W = np.sign(k - k[:, None]) * (k // (n // r) == k[:, None] // (n // r)) / 2
        return np.sqrt(np.trace(W.T @ C @ W @ C))

    assert all(error(r) < 1.1 * r ** (0.5 - 2 * hurst) * error(1) for r in (8, 32))


def test_they_are_made_only_if_read_and_change_nothing_else():
    problem = two_channels(0.7)
    first, second = (noise_of(problem, 8, 3, substeps=4) for _ in range(2))
    _ = second.iterated, second.time_integral
    np.testing.assert_array_equal(first.dB, second.dB)
    assert not {"iterated", "time_integral", "_substeps"} & vars(first).keys()


def test_an_area_that_does_not_exist_is_refused():
    with pytest.raises(harness.Unsupported, match="have no area"):
        _ = noise_of(Problem(g=Diagonal(np.cos), u0=[1, 2], hurst=0.2), 4).iterated
