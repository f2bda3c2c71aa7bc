"""Scripts for equations with a kernel. Sampling misleads each verdict with nominal probability 1e-6."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.signal
import scipy.special

import harness
from harness import Diagonal, Kernel, Problem, Simulator
from support import Z

ALPHA = 0.7
LINEAR = Problem(A=-1, b=0.5, u0=1, hurst=0.5, kernel=Kernel(ALPHA))
BERGOMI = harness.load_case("rough_bergomi")(hurst=0.2, eta=1.2)


def hybrid_noise(n, paths, rng, alpha):
    """dW, the integral over the last step, and the hybrid scheme's Volterra process."""
    h, cross = 1 / n, n**-alpha / math.gamma(alpha + 1)
    covariance = [[h, cross], [cross, h ** (2 * alpha - 1) / (2 * alpha - 1) / math.gamma(alpha) ** 2]]
    dW, near = np.moveaxis(rng.multivariate_normal([0, 0], covariance, (paths, n)), 2, 0)
    means = np.diff(np.arange(n + 1) ** alpha) * cross / h
    return dW, near, near + scipy.signal.fftconvolve(dW, means[None] * (np.arange(n) > 0), axes=1)[:, :n]


def cholesky_noise(n, paths, rng, alpha):
    t = np.arange(1, n + 1) / n
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    own = early**alpha * late ** (alpha - 1) * scipy.special.hyp2f1(1 - alpha, 1, 1 + alpha, early / late) / alpha
    cross = (t[:, None] ** alpha - (t[:, None] - early) ** alpha) / math.gamma(alpha + 1)
    root = np.linalg.cholesky(np.block([[early, cross.T], [cross, own / math.gamma(alpha) ** 2]]))
    W, Y = np.split(rng.standard_normal((paths, 2 * n)) @ root.T, 2, axis=1)
    return np.diff(W, prepend=0), Y, Y


def linear(n, paths, rng, name="near", size=1):
    dW, reported, Y = (hybrid_noise if name == "near" else cholesky_noise)(n, paths, rng, ALPHA)
    V, weights = np.ones((paths, n + 1)), np.diff((np.arange(n + 1) / n) ** ALPHA) / math.gamma(ALPHA + 1)
    for k in range(n):
        V[:, k + 1] = 1 - V[:, : k + 1] @ weights[k::-1] + Y[:, k] / 2
    return {"dB": dW, name: size * reported, "V": V}


def bergomi(n, paths, rng, root=0.4, rho=-0.9, other=0.19):
    dW, near, Y = hybrid_noise(n, paths, rng, ALPHA)
    Y = np.pad(math.sqrt(root) * math.gamma(ALPHA) * Y, ((0, 0), (1, 0)))
    dZ = rho * dW + math.sqrt(other / n) * rng.standard_normal((paths, n))
    V = 0.04 * np.exp(1.2 * Y - 0.72 * np.linspace(0, 1, n + 1) ** 0.4)[:, :-1]
    X = np.pad(np.cumsum(np.sqrt(V) * dZ - V / n / 2, axis=1), ((0, 0), (1, 0)))
    return {
        "dB": np.stack([dW, dZ], axis=2),
        "near": math.sqrt(0.4) * math.gamma(ALPHA) * near,
        "V": np.stack([Y, X], axis=2),
    }


@pytest.mark.long
@pytest.mark.parametrize(("name", "scheme"), [("near", "hybrid"), ("volterra", "exact_noise")])
def test_what_it_reports_is_refined_so_that_its_errors_are_the_exact_ones(name, scheme, seed):
    simulator = Simulator(partial(linear, name=name))
    study = harness.strong_order(LINEAR, simulator, [4, 16], 4096, "final", reference_steps=1024, seed=seed)
    exact = [harness.exact_error(LINEAR, n, "final", scheme=scheme) for n in (4, 16)]
    assert np.all(np.abs(study.errors - exact) < Z * study.standard_errors)
    assert f"it is the built-in scheme {scheme}, to rounding" in study.notes[0]


@pytest.mark.parametrize("name", ["near", "volterra"])
def test_an_integral_of_the_wrong_size_is_named(name, seed):
    simulator = Simulator(partial(linear, name=name, size=math.gamma(ALPHA)))
    with pytest.raises(harness.LawMismatch, match=f"{name} is not the integral.*Gamma"):
        harness.strong_order(LINEAR, simulator, [4, 16], 1024, seed=seed)


@pytest.mark.parametrize(
    ("slip", "text"),
    [({"rho": 0.9}, "must have the correlation -0.9, but have the correlation 0"), ({"other": 1.9}, "channel 1|noise")],
)
def test_a_wrong_correlation_is_named(slip, text, seed):
    with pytest.raises(harness.LawMismatch, match=text):
        harness.strong_order(BERGOMI, Simulator(partial(bergomi, **slip)), [4, 16], 1024, seed=seed)


@pytest.mark.long
def test_normal_draws_that_are_mixed_do_not_correlate_fbm_as_the_problem_says(seed):
    problem = Problem(g=Diagonal(np.ones_like), hurst=(0.1, 0.5), calculus="ito", correlation=[[1, -0.7], [-0.7, 1]])

    def mixed(n, paths, rng):
        lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        root = np.linalg.cholesky((np.abs(lags + 1) ** 0.2 - 2 * lags**0.2 + np.abs(lags - 1) ** 0.2) / 2)
        z, other = rng.standard_normal((2, paths, n))
        B = np.stack([z @ root.T / n**0.1, (-0.7 * z + 0.51**0.5 * other) / n**0.5], axis=2).cumsum(axis=1)
        return B, np.pad(B, ((0, 0), (1, 0), (0, 0)))

    def exact(n, paths, rng):
        return (harness.solve(problem, n, "euler", paths, rng).u,) * 2

    with pytest.raises(harness.LawMismatch, match="Mandelbrot"):
        harness.strong_order(problem, Simulator(mixed, ("B", "V")), [4, 16], 4096, seed=seed)
    assert harness.strong_order(problem, Simulator(exact, ("B", "V")), [4, 16], 4096, seed=seed).errors.max() < 1e-9


@pytest.mark.parametrize(
    ("problem", "more", "reason"),
    [
        (LINEAR.replace(kernel=None), {}, "this problem has none"),
        (LINEAR.replace(hurst=0.6), {}, "one Brownian channel"),
        (LINEAR, {"volterra": np.zeros((16, 4))}, "not both"),
        (LINEAR, {"near": np.ones((4, 16))}, "near must have the shape.*transposed"),
    ],
)
def test_what_cannot_be_reported_says_why(problem, more, reason):
    runs = [linear(4, 16, np.random.default_rng(0)) | more, linear(8, 16, np.random.default_rng(1))]
    with pytest.raises(harness.BadInput, match=reason):
        harness.strong_order(problem, harness.Recorded(runs))


@pytest.mark.long
def test_saved_runs_get_a_verdict(seed, tmp_path):
    rng = np.random.default_rng(seed)
    for n in (16, 64, 256):
        np.savez(tmp_path / f"run{n}.npz", **linear(n, 256, rng))
    harness.assert_strong_order(LINEAR, 0.2, scheme=harness.Recorded(tmp_path), seed=seed)


@pytest.mark.long
def test_a_rough_bergomi_script_without_its_root_fails(seed):
    simulator, steps = Simulator(partial(bergomi, root=1)), [20, 80, 320]  # on 16 the problem is not resolved
    with pytest.raises(harness.OrderMismatch, match="another equation"):
        harness.assert_strong_order(BERGOMI, 0.2, scheme=simulator, steps=steps, seed=seed, effort=2)


@pytest.mark.long
def test_in_law(seed):
    def end(n, paths, rng, size=1):
        return size * hybrid_noise(n, paths, rng, ALPHA)[2][:, -1]

    process = Problem(hurst=0.5, kernel=Kernel(ALPHA))
    assert harness.assert_converges_in_law(process, end, seed=seed).detectable_spread < 0.1
    with pytest.raises(harness.LawMismatch, match="spread of U"):
        harness.assert_converges_in_law(process, partial(end, size=math.gamma(ALPHA)), seed=seed)


HESTON = Problem(g=lambda u: 0.3 * np.sqrt(np.maximum(u, 0)), u0=0.04, hurst=0.5, kernel=Kernel(0.6))
SHORT = {"steps": [4, 16, 64], "paths": 1000}


def test_paths_that_are_not_finite_fail_though_no_steps_resolve_the_noise(seed):
    with pytest.raises(harness.LawMismatch, match="not finite"):
        harness.assert_converges_in_law(
            HESTON, lambda n, paths, rng: np.sqrt(rng.normal(size=paths)), seed=seed, **SHORT
        )
    with pytest.raises(harness.Inconclusive, match=r"of U at t = 1 is off.*steps resolve the problem"):
        harness.assert_converges_in_law(HESTON, lambda n, paths, rng: rng.normal(5, size=paths), seed=seed, **SHORT)


def test_paths_that_repeat_are_refused():
    with pytest.raises(harness.SchemeError, match="the same 64 paths"):
        harness.assert_converges_in_law(
            Problem(hurst=0.5), lambda n, paths, rng: np.resize(rng.normal(size=64), paths), **SHORT
        )
