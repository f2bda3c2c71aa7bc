"""Verdicts on the general equation. Sampling misleads each with nominal probability 1e-6."""

import numpy as np
import pytest

import harness
from harness import Problem
from support import linear_noise, sine_noise, two_channels
from trial.general import GENERAL, on_other, scaled_drift, scaled_noise, stopped_clock

slow = pytest.mark.slow


def diagnosis(problem, order, scheme, seed):
    with pytest.raises(harness.OrderMismatch) as caught:
        harness.assert_strong_order(problem, order, scheme=scheme, seed=seed)
    return caught.value.study.diagnosis


def two_channel_milstein(integrals):
    @harness.stepper
    def scheme(problem, u, step):
        X, (x, y) = integrals(step), u.T
        terms = -np.sin(y) * np.sin(x) * X[:, 1, 0], np.cos(x) * np.cos(y) * X[:, 0, 1]
        return u - step.h * u + np.stack([np.cos(y), np.sin(x)], axis=1) * step.dB + np.stack(terms, axis=1)

    return scheme


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "scheme", "order"),
    [
        (linear_noise(0.5, "ito"), "milstein", 1),
        (sine_noise(0.7), "heun", 1.2),
        pytest.param(GENERAL["rough_growth"][0], "heun", 0.4, id="a mean of fourth order that the drift hides"),
        pytest.param(linear_noise(0.75), "euler", 0.5, marks=slow),
        pytest.param(sine_noise(0.5, calculus="ito"), "euler", 0.5, marks=slow),
        pytest.param(sine_noise(0.5, calculus="stratonovich"), "heun", 1, marks=slow),
        pytest.param(two_channels(0.6), two_channel_milstein(lambda step: step.iterated), 1, marks=slow),
        pytest.param(two_channels(0.5, calculus="ito"), "milstein", 1, marks=slow),
        pytest.param(two_channels(0.4), "milstein", 0.6, marks=slow),
    ],
)
def test_right_schemes_pass(problem, scheme, order, seed):
    harness.assert_strong_order(problem, order, scheme=scheme, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "scheme", "order", "cause"),
    [
        (sine_noise(0.5, calculus="stratonovich"), "euler", 0.5, "converges to the Itô solution"),
        (linear_noise(0.5, "ito"), "heun", 0.5, "converges to the Stratonovich solution"),
        (linear_noise(0.5, "ito"), "euler", 1, "lacks the Milstein term"),
        (sine_noise(0.4), "euler", 0.3, "does not converge"),
        (two_channels(0.6), two_channel_milstein(lambda step: step.iterated.swapaxes(1, 2)), 1, "areas transposed"),
        pytest.param(sine_noise(0.2), "heun", 0.2, "does not converge", marks=slow),
        pytest.param(two_channels(0.6), "heun", 1, "leaves out the areas", marks=slow),
        pytest.param(sine_noise(0.7), on_other("heun", scaled_noise(1.0001)), 1.2, "off by about 1e-04", marks=slow),
        pytest.param(sine_noise(0.4), on_other("heun", scaled_drift(1.0001)), 0.6, "the drift is off", marks=slow),
    ],
)
def test_a_fail_names_its_cause(problem, scheme, order, cause, seed):
    assert cause in diagnosis(problem, order, scheme, seed)


FORCED = Problem(A=-1, f=lambda t, u: np.sin(3 * t) - u**3, u0=1, hurst=0.7, t0=1, T=3)


@pytest.mark.long
def test_a_forced_drift(seed):
    harness.assert_strong_order(FORCED, 1, seed=seed)
    assert "another equation" in diagnosis(FORCED, 1, on_other("euler", stopped_clock), seed)


@pytest.mark.parametrize(
    "problem", [FORCED, pytest.param(FORCED.replace(g=lambda t, u: np.cos(t * u) / 2), marks=slow)]
)
@pytest.mark.parametrize("written", ["t0", "the grid"])
@pytest.mark.long
def test_a_right_scheme_with_its_clock_hard_coded_passes(problem, written, seed):
    def heun(_, u0, noise):
        n, V = noise.dB.shape[1], [u0]
        h = 2 / n if written == "the grid" else noise.h[0]

        def change(u, t, dB):
            return h * (problem.f(u, t) - u) + problem.g(u, t)[:, 0] * dB

        for k in range(n):
            first = change(V[k], 1 + k * h, noise.dB[:, k])
            V.append(V[k] + (first + change(V[k] + first, 1 + (k + 1) * h, noise.dB[:, k])) / 2)
        return np.stack(V, axis=1)

    assert "hard-coded" in " ".join(harness.assert_strong_order(problem, 1.2, scheme=heun, seed=seed).notes)


@pytest.mark.long
def test_the_roughest_channel_decides(seed):
    problem = Problem(A=-np.eye(2), f=np.sin, b=[[1, 0], [0, 1e-3]], hurst=(0.8, 0.2))
    assert harness.assert_strong_order(problem, 0.7, seed=seed).hurst == (0.8, 0.2)
    assert "U[1]" in diagnosis(problem, 1, "exponential_euler", seed)


@pytest.mark.parametrize(("size", "time"), [(2.0**-30, 2.0**20), pytest.param(2.0**24, 2.0**-10, marks=slow)])
@pytest.mark.long
def test_no_verdict_depends_on_units(size, time, seed):
    def g(u):
        return size * np.cos(u / size) / time**0.7

    problem = Problem(f=lambda u: -u / time, g=g, u0=size / 2, hurst=0.7, T=time)
    scaled = harness.assert_strong_order(problem, 1, scheme="milstein", seed=seed)
    plain = harness.strong_order(sine_noise(0.7), "milstein", scaled.steps, scaled.paths, seed=seed)
    np.testing.assert_allclose(scaled.errors / size, plain.errors, rtol=1e-6)


@slow
def test_the_weak_order_of_euler_maruyama_is_twice_its_strong_one(seed):
    problem = linear_noise(0.5, "ito")
    harness.assert_weak_order(problem, lambda u: u[:, 0], 1, scheme="euler", max_paths=2**18, seed=seed)
    with pytest.raises(harness.OrderMismatch, match="Stratonovich"):
        harness.assert_weak_order(problem, lambda u: u[:, 0], 1, scheme="heun", seed=seed)


def test_weak_errors_against_the_closed_form(seed):
    """E V_n = (1 - h)^n, and E U(1) = 1/e."""
    study = harness.weak_order(linear_noise(0.5, "ito"), np.ravel, scheme="euler", steps=[4, 8], paths=4096, seed=seed)
    exact = np.exp(-1) - (1 - study.h) ** study.steps
    assert np.all(np.abs(study.errors - exact) < 5.5 * study.standard_errors)


@pytest.mark.long
def test_comparisons_sweeps_and_workers(seed):
    options = {"steps": [8, 16, 32], "paths": 600, "seed": seed}
    problem = two_channels((0.5, 0.7), calculus="ito")
    euler, milstein = harness.compare(problem, ["euler", "milstein"], **options).studies
    assert milstein.errors[-1] < euler.errors[-1]
    assert harness.strong_order(problem, "milstein", workers=2, **options) == milstein
    swept = harness.sweep(linear_noise, "hurst", [0.6, 0.9], scheme="euler", **options)
    assert swept.orders[0] < swept.orders[1]
