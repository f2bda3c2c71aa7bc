import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import Linear, Problem
from harness.equation.grid import make_grid
from harness.equation.problem import parts
from harness.exact.innovations import Innovations
from harness.noise import circulant, general
from harness.noise.covariance import Basis, lagged_covariances
from harness.noise.expansion import by_table
from harness.noise.record import coarsen
from harness.noise.sampler import ExactSampler, Sampler
from support import REFERENCE, assert_mean, laplacian

SEED = np.random.SeedSequence(0)
TABLE = pytest.mark.parametrize("row", REFERENCE["convolution_covariance"], ids=lambda r: f"a={r['a']},H={r['hurst']}")


def scalar_noise(row, kind, paths=1, seed=SEED):
    problem = Problem(A=row["a"], hurst=row["hurst"], T=101 * row["h"])
    grid = make_grid(problem, 101)
    route = general.Route(partial(by_table, [problem.A]))
    source = getattr(general, kind)(problem, grid, route) if kind else Sampler(problem, grid).source

    def draw():
        (noise,) = source.draw(seed, paths)
        return np.hstack([noise.convolution[:, row["lags"], 0], noise.dB[:, row["lags"], 0]])

    return draw


@TABLE
@pytest.mark.parametrize("kind", [None, "StationarySampler", "GradedSampler"])
def test_each_sampler_has_the_covariances_of_the_table(covariance_of, row, kind):
    found = covariance_of(scalar_noise(row, kind))
    blocks = {"I_lag_I_0": found[:4, 0], "I_lag_dB_0": found[:4, 4], "dB_lag_I_0": found[4:, 0]}
    for name, values in blocks.items():
        np.testing.assert_allclose(values, row[name], rtol=0, atol=1e-9 * row[name][0])


@TABLE
def test_sampled_covariances_agree_with_the_table(row, seed):
    I, dB = np.split(scalar_noise(row, None, 40_000, np.random.SeedSequence(seed))(), 2, axis=1)
    assert_mean(I * I[:, :1], row["I_lag_I_0"])
    assert_mean(I * dB[:, :1], row["I_lag_dB_0"])
    assert_mean(dB * I[:, :1], row["dB_lag_I_0"])


def rotated(A):
    Q = np.linalg.qr(np.random.default_rng(1).standard_normal(np.shape(A)))[0]
    return Q @ A @ Q.T


PROBLEMS = {
    "zero": {"A": 0, "f": Linear(-1)},
    "growing": {"A": 3, "f": Linear(-3), "b": -2},
    "laplacian": {"A": laplacian(3), "f": Linear(1), "b": 0.5},
    "C that does not commute": {"A": [[-1, 0], [0, -4]], "f": Linear([[0, 1], [-1, 0]])},
    "non-normal": {"A": [[-49, 24], [-64, 31]], "f": Linear(-1), "b": [[1, 0], [0.5, 2]]},
    "defective": {"A": [[-5, 10], [0, -5]], "f": Linear(1), "b": [0, 1]},
    "singular": {"A": [[-2000, 2000], [0, 0]], "f": Linear(-1), "b": [[1, 2, 0], [0, 1, 1]]},
    "oscillating": {"A": [[-1, 300], [-300, -1]], "f": Linear(-1), "b": [1, 0]},
    "very stiff": {"A": [[-3e6, 1], [0, -1]], "f": Linear(-1), "b": [1, 1]},
    "stiff and dense": {"A": rotated([[-3e5, 5, 0], [0, -100, 3], [0, 0, -1]]), "f": Linear(-1), "b": [1, 2, 3]},
    "small channel": {"A": [[-1, 0], [0, -50]], "f": Linear(-1), "b": [[1, 0], [0, 1e-9]]},
    "b(t)": {"A": -3, "f": Linear(-1), "b": lambda t: math.cos(7 * t), "t0": 0.5, "T": 2},
    "stiff b(t)": {"A": [[-1e4, 1], [0, -1]], "f": Linear(1), "b": lambda t: [[math.exp(t), 0], [t, 1]]},
    "tiny units": {"A": [[-1, 300], [-300, -1]], "f": Linear(-1), "b": lambda t: [1e-9 * math.cos(40 * t), 0]},
    "huge units": {"A": [[-1, 300], [-300, -1]], "f": Linear(-1), "b": lambda t: [1e9 * math.cos(40 * t), 0]},
    "long": {"A": -1e-5, "f": Linear(1e-8), "T": 1e8},
    "brief": {"A": -1e11, "f": Linear(1e8), "T": 1e-8},
    "stiff C": {"A": [[-1, 1], [0, -1]], "f": Linear(-1e4), "b": [1, 1]},
    "late": {"A": -1e3, "f": Linear(1), "t0": 4096, "T": 4096.0003},
}


@pytest.mark.long
@pytest.mark.parametrize("shares", [[0, 1], [0, 1 / 3, 2 / 3, 1], [0, 1e-4, 0.2, 0.21, 1]], ids=["one", "even", "odd"])
@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.7, 0.99])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_joint_law_agrees_with_quadrature_in_time(covariance_of, name, hurst, shares):
    """(I, the convolution under A + C, ΔB) are the convolution of one block-diagonal problem."""
    problem = Problem(hurst=hurst, **PROBLEMS[name])
    grid = make_grid(problem, problem.t0 + (problem.T - problem.t0) * np.array(shares))
    source = ExactSampler(problem, grid, problem.linear).source
    unit = np.abs(problem.b(problem.T)).max(axis=0)  # the quadrature is accurate beside a channel's largest entry

    def draw():
        own, whole = source.draw(SEED, 1)
        return np.concatenate([own.convolution, whole.convolution, unit * own.dB], axis=2)

    G = scipy.linalg.block_diag(problem.A, problem.A + problem.linear.C, np.zeros((problem.M, problem.M)))
    stacked = problem.replace(A=G, f=None, u0=0, b=lambda t: np.vstack([problem.b(t), problem.b(t), np.diag(unit)]))
    exact, d = Innovations(G, stacked, grid), len(G)
    found = covariance_of(draw)
    scale = np.sqrt(np.diag(found)).reshape(grid.n, d)
    for k in range(grid.n):
        for j, block in enumerate(exact.row(k)):
            gap = found[j * d : (j + 1) * d, k * d : (k + 1) * d] - block
            assert np.abs(gap / np.outer(scale[j], scale[k])).max() < 1e-9


def test_paths_and_modes_are_independent_across_blocks(covariance_of, monkeypatch):
    monkeypatch.setattr(circulant, "BLOCK", 8)
    problem = Problem(A=laplacian(6), hurst=0.7)
    source = Sampler(problem, make_grid(problem, 2)).source
    found = covariance_of(lambda: source.draw(SEED, 3)[0].dB.sum(axis=1))
    np.testing.assert_allclose(found, np.eye(18), rtol=0, atol=1e-11)


def test_reading_the_increments_changes_no_convolution():
    problem = Problem(A=laplacian(4), hurst=0.7)
    sampler = Sampler(problem, make_grid(problem, 8))
    first, second = sampler.draw(SEED, 3).noise, sampler.draw(SEED, 3).noise
    assert second.dB.shape == (3, 8, 4)
    np.testing.assert_array_equal(first.convolution, second.convolution)


@pytest.mark.parametrize("steps", [3, [0, 0.1, 1]])
def test_without_a_matrix_the_convolution_is_b_times_the_increment(steps):
    for b in (2.0, [[1, 2], [3, 4]]):
        problem = Problem(A=np.zeros((2, 2)), b=b, hurst=0.3)
        noise = Sampler(problem, make_grid(problem, steps)).draw(SEED, 5).noise
        np.testing.assert_allclose(noise.convolution, noise.dB @ problem.b(0).T, rtol=0, atol=1e-13)


@pytest.mark.parametrize("b", [0, [0, 0], lambda t: 0])
def test_no_noise_at_all(b):
    assert not harness.solve(Problem(A=[[-1, 1], [0, -2]], b=b, hurst=0.7), 4, seed=0).u.any()


def test_the_law_of_given_times_and_of_a_late_interval(seed):
    B = harness.solve(Problem(A=0, hurst=0.75), [0, 0.1, 0.5], paths=100_000, seed=seed).u[:, 1:, 0]
    assert_mean(B * B, [0.1**1.5, 0.5**1.5])
    assert_mean(B[:, 0] * B[:, 1], (0.1**1.5 + 0.5**1.5 - 0.4**1.5) / 2)
    late = harness.solve(Problem(A=0, hurst=0.75, t0=0.5, T=1), 8, paths=100_000, seed=seed)
    assert_mean(late.u[:, -1] ** 2, 0.5**1.5)


@pytest.mark.parametrize("steps", [6, [0, 0.1, 0.15, 1]], ids=["uniform", "irregular"])
@pytest.mark.parametrize("name", ["laplacian", "non-normal", "stiff b(t)"])
def test_the_exact_path_has_the_exact_law(name, steps, seed):
    problem = Problem(hurst=0.7, u0=1, **PROBLEMS[name])
    problem = problem.replace(f=Linear(problem.linear.C, 0.5))
    sampler = ExactSampler(problem, make_grid(problem, steps), problem.linear)
    U = sampler.draw(np.random.SeedSequence(seed), 30_000).U
    assert harness.assert_gaussian(U[:, -1], harness.exact_law(problem)).detectable_variance < 0.08


@given(st.floats(-1e4, 2), st.floats(0.02, 0.98), st.floats(0.01, 100))
def test_self_similarity(a, hurst, c):
    """Stretching time by c, with a/c for a, multiplies every covariance by c^{2H}."""

    def covariances(a, h):
        step = by_table([np.array([[a]])], np.ones((1, 1, 1, 1)), h, hurst)
        kernel = step.matrix(0, slice(None)).ravel()
        return lagged_covariances(step.basis, hurst, 5)[:, 0] @ kernel @ kernel

    unit = covariances(a, 1.0)
    np.testing.assert_allclose(covariances(a / c, c), c ** (2 * hurst) * unit, atol=1e-9 * c ** (2 * hurst) * unit[0])


@given(
    st.sampled_from(["laplacian", "defective", "b(t)"]),
    st.lists(st.integers(1, 3), min_size=3, max_size=3),
    st.booleans(),
)
def test_coarsening_twice_equals_coarsening_once(name, factors, graded):
    problem = Problem(hurst=0.7, **PROBLEMS[name])
    span = problem.T - problem.t0
    coarse, middle, fine = (
        make_grid(problem, problem.t0 + span * np.linspace(0, 1, n + 1) ** (1 + graded)) for n in np.cumprod(factors)
    )
    noise, flow = Sampler(problem, fine).draw(SEED, 2).noise, parts(problem).operator
    once, twice = coarsen(noise, coarse, flow), coarsen(coarsen(noise, middle, flow), coarse, flow)
    np.testing.assert_allclose(twice.convolution, once.convolution, rtol=0, atol=1e-13)
    np.testing.assert_allclose(twice.dB, once.dB, rtol=0, atol=1e-13)


@pytest.mark.parametrize("steps", [4, [0, 0.3, 0.4, 1.5, 2]])
def test_coarsening_to_one_step_gives_the_variance_of_the_table(covariance_of, steps):
    row = REFERENCE["exact_law"][4]
    problem = Problem(A=row["A"], b=row["b"], hurst=row["hurst"], T=row["T"])
    sampler, whole = Sampler(problem, make_grid(problem, steps)), make_grid(problem, 1)
    found = covariance_of(lambda: coarsen(sampler.draw(SEED, 1).noise, whole, parts(problem).operator).convolution)
    np.testing.assert_allclose(found, row["cov"], rtol=1e-9)


def test_b_may_jump_at_a_grid_time(covariance_of):
    problem = Problem(A=0, b=lambda t: float(t >= 0.3), hurst=0.7)
    sampler = Sampler(problem, make_grid(problem, 10))
    assert covariance_of(lambda: sampler.draw(SEED, 1).noise.convolution.sum()) == pytest.approx(0.7**1.4, rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "steps", "message"),
    [
        ({"b": lambda t: float(t > 0.3)}, 4, r"b\(t\) jumps.* inside the step \[0.25, 0.5\]"),
        ({"b": lambda t: float(t > 0.5 - 1e-9)}, 4, r"b\(t\) jumps"),
        ({"b": lambda t: abs(t - 0.3)}, [0, 0.1, 1], "kink"),
        ({"b": lambda t: math.sin(1e4 * t)}, 4, "varies too fast"),
        ({"A": [[0, 1e6], [-1e6, 0]]}, 1, "oscillates too fast.* limit of 256 panels"),
        ({"A": 1000}, 1, "overflows"),
    ],
)
def test_what_cannot_be_exact_is_refused(changes, steps, message):
    with pytest.raises(harness.Unsupported, match=message):
        harness.solve(Problem(**{"A": -1, "hurst": 0.7, **changes}), steps)


def test_an_embedding_that_is_not_positive_is_padded_or_refused():
    def smooth(last):
        return (1 / (1 + (np.arange(last + 1) / 2) ** 2)).reshape(-1, 1, 1, 1)

    assert len(circulant.block_weights(smooth, 2)) > 3
    with pytest.raises(harness.Unsupported, match="not positive"):
        circulant.block_weights(lambda last: 1.0 * (np.arange(last + 1) < 2).reshape(-1, 1, 1, 1), 4)


def test_a_dense_covariance_that_is_not_positive_is_refused(monkeypatch):
    monkeypatch.setattr("harness.noise.covariance.ROUNDING", -10)
    with pytest.raises(harness.Unsupported, match="singular to rounding"):
        harness.solve(Problem(A=-1, hurst=0.7), [0, 0.1, 1])


@pytest.mark.parametrize("paths", [1, 700, 9000])  # all coarse steps in one block, a part of a block left, one in each
def test_coarsening_in_blocks_is_the_sum_with_mpmath_exponentials(paths):
    A = np.array([[-3.0, 5.0], [0.0, -4.0]])
    problem = harness.Problem(A=A, hurst=0.7)
    noise = Sampler(problem, make_grid(problem, 39)).draw(SEED, paths).noise
    flows = np.array([harness.expm(A * j / 39).tolist() for j in (2, 1, 0)], dtype=float)
    expected = np.einsum("jab,pkjb->pka", flows, noise.convolution.reshape(paths, 13, 3, 2))
    found = coarsen(noise, make_grid(problem, 13), parts(problem).operator).convolution
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_a_spectrum_that_cannot_fit_is_refused_before_it_is_computed():
    basis = Basis(np.array([0.0, 1.0]), np.ones((1, 2, 1, 20)))
    with pytest.raises(harness.Unsupported, match="the spectrum of the noise"):
        lagged_covariances(basis, 0.7, 2**50)
