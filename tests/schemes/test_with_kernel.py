"""The schemes for equations with a kernel, and the reference where channels are correlated."""

import math
import weakref

import numpy as np
import pytest

import harness
from harness import Diagonal, Kernel, Problem
from harness.schemes import BUILT_IN, piecewise_linear, product_trapezoid
from harness.schemes.multifactor import exponentials
from harness.schemes.volterra import Convolution
from support import VOLTERRA, assert_mean, slope

MIXED = Problem(
    A=[[-1, 0.5, 0], [0, -2, 1], [1, 0, 0]],
    f=lambda t, u: np.cos(u + t),
    g=lambda u: np.stack([np.cos(u), np.sin(u[:, ::-1])], axis=2) / 3,
    u0=[1, 0, -1],
    hurst=0.5,
    kernel=[Kernel(0.6), None, Kernel(0.8, 2)],
    t0=1,
    T=2.5,
)


@pytest.mark.parametrize("name", ["volterra_euler", "integrated_euler", "hybrid", "exact_noise", "multifactor"])
def test_each_is_its_formula(name):
    """On enough steps for blocks that go through the FFT. The sum of exponentials is 1e-6 off."""
    seen, n = {}, 1100

    def recording(problem, u0, noise):
        seen.update(dB=noise.dB[0], near=noise.near(1)[0], volterra=noise.volterra[0], t=noise.t)
        return harness.get_scheme(name)(problem, u0, noise)

    V, h = harness.solve(MIXED, n, recording, seed=0).u[0], 1.5 / n
    alphas, sizes = np.array([0.6, 1, 0.8]), np.array([1 / math.gamma(0.6), 1, 2 / math.gamma(0.8)])
    lags = h * np.arange(n + 1)[:, None]
    means, left = sizes * np.diff(lags**alphas, axis=0) / alphas / h, sizes * lags[1:] ** (alphas - 1)
    F = np.vstack([u @ MIXED.A.T + MIXED.f(u, t) for u, t in zip(V[:, None], seen["t"], strict=True)])
    g = MIXED.g(V[:-1])
    kicks = np.einsum("kij,kj->ki", g, seen["dB"])
    for k in (0, 1, 2, 300, 511, 512, 1023, 1024, 1099):
        w = means[k::-1]
        in_noise = left[k::-1] if name == "volterra_euler" else w
        expected = MIXED.u0 + (w * h * F[: k + 1] + in_noise * kicks[: k + 1]).sum(axis=0)
        if name == "hybrid":
            expected += (g[k] * seen["near"][k]).sum(axis=1) - means[0] * kicks[k]
        if name == "exact_noise":
            expected += (g[k] * (seen["volterra"][k + 1] - w.T @ seen["dB"][: k + 1])).sum(axis=1)
        np.testing.assert_allclose(V[k + 1], expected, atol=1e-5 if name == "multifactor" else 1e-11)


@pytest.mark.parametrize("name", ["integrated_euler", "hybrid", "exact_noise"])
def test_all_steps_at_once_are_the_steps_one_by_one(name):
    alone = Problem(b=[[1, 2], [0, 3]], u0=[1, 2], hurst=0.5, kernel=Kernel(0.6))
    found, stepped = (harness.solve(each, 37, name, 3, seed=0).u for each in (alone, alone.replace(f=np.zeros_like)))
    np.testing.assert_allclose(found, stepped, atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("row", VOLTERRA["third_moment"], ids=lambda row: row["alpha"])
def test_the_third_moment_of_the_left_point_sum(row, seed):
    problem = Problem(
        g=lambda u: np.stack([np.ones(len(u)), u[:, 0]], axis=1)[..., None],
        hurst=0.5,
        kernel=[Kernel(row["alpha"]), None],
    )
    assert_mean(harness.solve(problem, 4, "exact_noise", 400_000, seed).u[:, -1, 1] ** 3, row["by_steps"][0])


@pytest.mark.long
def test_the_reference_has_the_second_moment(seed):
    row = VOLTERRA["second_moment"][1]
    problem = Problem(g=lambda u: row["sigma"] * u, u0=1, hurst=0.5, kernel=Kernel(row["alpha"]))
    assert_mean(harness.solve(problem, 64, product_trapezoid.SCHEME, 50_000, seed).u[:, -1, 0] ** 2, row["value"])


@pytest.mark.parametrize(("alpha", "a", "least"), [(0.6, -1, 1.5), (1.5, -3, 1.8), (0.6, -30, 1)])
def test_the_reference_solves_a_caputo_equation_to_higher_order(alpha, a, least):
    """With part of the drift in f; and on steps where an explicit scheme diverges."""
    problem = Problem(A=a + 0.5, f=harness.Linear(-0.5), b=0, u0=1, hurst=0.5, kernel=Kernel(alpha))
    steps, exact = np.array([32, 64, 128]), harness.exact_law(problem).mean[0] if a > -30 else None
    if exact is None:  # the asymptotic series of the Mittag-Leffler function
        exact = -sum(a**-k / math.gamma(1 - alpha * k) for k in range(1, 5))
    errors = [abs(harness.solve(problem, n, product_trapezoid.SCHEME, seed=0).u[0, -1, 0] - exact) for n in steps]
    assert slope(1 / steps, errors) > least
    assert errors[-1] < 1e-3


def test_a_sum_of_exponentials_states_its_error():
    kernel, h = Kernel(0.6), 1 / 16
    problem = Problem(A=-1, hurst=0.5, kernel=kernel)
    rates, weights = exponentials(kernel, h, 16, 5)
    integrals = -np.expm1(-np.outer(h * np.arange(17), rates)) / rates @ weights
    exact = (h * np.arange(17)) ** 0.6 / math.gamma(1.6)
    error = np.abs(np.diff(integrals - exact)).sum() / exact[-1]
    study = harness.strong_order(problem, harness.multifactor(5), [8, 16], 16)
    assert f"sum of 5 exponentials, whose means over the steps are {error:.1e} off" in " ".join(study.notes)
    assert 1e-4 < error < 0.2


def test_the_declared_orders():
    def orders(problem):
        return [tuple(BUILT_IN[name].order(problem)) for name in ("hybrid", "exact_noise")]

    additive = Problem(A=-1, hurst=0.5, kernel=Kernel(0.6))
    assert orders(additive) == [(0.1, False), (0.6, True)]
    assert orders(additive.replace(g=np.cos)) == [(0.1, False), (0.1, True)]
    assert orders(harness.load_case("fractional_langevin")(0.85)) == [(0.15, False), (0.45, True)]
    assert harness.multifactor(5).order(additive) is None
    leverage = harness.load_case("leverage_volatility")(0.3)
    assert [BUILT_IN[name].order(leverage) for name in ("euler", "heun", "milstein")] == [(0.3, False), None, None]


def test_an_ito_integral_of_a_correlated_rough_process_has_no_mean(seed):
    """Along piecewise linear noise its mean would be rho c h^(H - 1/2)/2, which is -1.6 here."""
    g = Diagonal(lambda u: np.stack([np.ones(len(u)), u[:, 0]], axis=1))
    problem = Problem(g=g, hurst=(0.1, 0.5), calculus="ito", correlation=[[1, -0.7], [-0.7, 1]])
    assert_mean(harness.solve(problem, 128, piecewise_linear.SCHEME, 4000, seed).u[:, -1, 1], 0)


@pytest.mark.parametrize("scheme", [piecewise_linear.SCHEME, "milstein", "modified_euler"])
@pytest.mark.parametrize(("calculus", "mean"), [("ito", 0), ("stratonovich", -0.35)])
def test_the_integral_of_one_brownian_channel_against_another(scheme, calculus, mean, seed):
    g = Diagonal(lambda u: np.stack([np.ones(len(u)), u[:, 0]], axis=1))
    problem = Problem(g=g, u0=[0, 0], hurst=0.5, calculus=calculus, correlation=[[1, -0.7], [-0.7, 1]])
    assert_mean(harness.solve(problem, 4, scheme, 4000, seed).u[:, -1, 1], mean)


def test_the_sums_over_the_past_are_freed_without_the_garbage_collector():
    sums = Convolution(np.ones(4), 1)
    assert [sums.add(np.ones(1))[0] for _ in range(4)] == [1, 2, 3, 4]
    kept = weakref.ref(sums)
    del sums
    assert kept() is None
