import numpy as np
import pytest

import harness
from harness import Linear, Problem
from harness.theory import limit
from harness.theory.limit import rms
from support import Z, assert_mean, ornstein_uhlenbeck, scalar_sin, slope, stiff_laplacian

STEPS = np.array([16, 64, 256])


def assert_gap_shrinks(problem, seed):
    """At least like h^(H - 1/2). The slope's standard error is about 0.008, so 0.05 is six of those."""
    gaps = [harness.error_limit(problem, n, paths=2000, seed=seed).gap for n in STEPS]
    assert slope(1 / STEPS, gaps) > problem.hurst - 0.5 - 0.05


@pytest.mark.long
@pytest.mark.parametrize(
    "problem",
    [scalar_sin(hurst=0.7), scalar_sin(hurst=0.9), harness.load_case("one_channel")(0.8), stiff_laplacian(0.8, m=4)],
    ids=str,
)
def test_the_gap_shrinks(problem, seed):
    assert_gap_shrinks(problem, seed)


@pytest.mark.long
@pytest.mark.parametrize("slip", ["no half", "no derivative"])
def test_a_wrong_candidate_is_rejected(monkeypatch, slip, seed):
    right = limit.limit_at_end
    if slip == "no half":
        monkeypatch.setattr(limit, "limit_at_end", lambda *arguments: 2 * right(*arguments))
    else:
        monkeypatch.setattr(limit.Derivatives, "first", lambda self, u, v: 0 * v)
    with pytest.raises(AssertionError):
        assert_gap_shrinks(scalar_sin(hurst=0.9), seed)


@pytest.mark.long
def test_the_gap_is_that_of_the_prototype(seed):
    found = harness.error_limit(scalar_sin(hurst=0.9), 512, paths=2000, seed=seed)
    assert found.scaled_error.shape == found.limit.shape == (2000, 1)
    assert 0.025 < found.gap / found.constant < 0.04


@pytest.mark.long
@pytest.mark.parametrize("name", ["ornstein_uhlenbeck", "random_start"])
def test_for_a_linear_problem_y_is_gaussian_and_its_rms_is_the_limit_of_the_exact_error(name, seed):
    problem = harness.load_case(name)(hurst=0.9)
    m, C, c, b = problem.m, problem.linear.C, problem.linear.c, problem.b(0)
    whole, start = problem.A + C, harness.exact_law(problem, 0)
    lift = np.eye(2 * m, m)
    pair = Problem(  # (U, Y), with dY = (A + C) Y dt + C dU/2
        A=np.block([[whole, 0 * C], [C @ whole / 2, whole]]),
        f=Linear(0, np.concatenate([c, C @ c / 2])),
        b=np.vstack([b, C @ b / 2]),
        u0=harness.Gaussian(lift @ start.mean, lift @ start.cov @ lift.T),
        hurst=0.9,
    )
    law = harness.exact_law(pair)
    Y = harness.Gaussian(law.mean[m:], law.cov[m:, m:])
    square = Y.mean @ Y.mean + np.trace(Y.cov)
    misses = [abs(n * harness.exact_error(problem, n, "final") / np.sqrt(square) - 1) for n in (64, 512, 4096)]
    assert misses[2] < misses[1] / 4 < misses[0] / 16 < 0.002
    sampled = harness.error_limit(problem, 32, paths=10_000, seed=seed).limit
    harness.assert_gaussian(sampled, Y)
    assert_mean(np.square(sampled).sum(axis=1), square)


def test_a_jacobian_gives_what_differences_give_and_a_wrong_one_is_refused():
    right, wrong = (scalar_sin().replace(jacobian=lambda u, s=sign: s * np.cos(u)[..., None]) for sign in (-1, 1))
    np.testing.assert_allclose(*(harness.error_limit(p, 8, paths=5).limit for p in (right, scalar_sin())), atol=1e-9)
    with pytest.raises(harness.BadInput, match="jacobian must be the derivative of f"):
        harness.error_limit(wrong, 8, paths=5)


@pytest.mark.long
def test_the_predicted_steps_give_the_error_asked_for(seed):
    problem = ornstein_uhlenbeck(hurst=0.8)
    prediction = harness.steps_for_error(problem, 1e-4, paths=4000, seed=seed)
    exact = harness.exact_error(problem, prediction.steps, "final")
    assert prediction.reliable
    assert abs(prediction.measured - exact) < Z * prediction.standard_error
    assert exact == pytest.approx(1e-4, rel=Z * prediction.standard_error / exact + 0.01)


@pytest.mark.long
def test_a_prediction_for_coarse_steps_warns(seed):
    with pytest.warns(harness.CoarseStepsWarning, match="too coarse"):
        assert not harness.steps_for_error(scalar_sin(), 0.1, paths=4000, seed=seed).reliable


def test_rms_against_a_closed_form():
    assert rms(np.array([[3.0, 4.0], [0.0, 5.0]])) == (5, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: harness.error_limit(scalar_sin(hurst=0.5), 8), "hurst above 1/2"),
        (lambda: harness.error_limit(scalar_sin(), [0, 0.1, 1]), "steps must be a whole number"),
        (lambda: harness.error_limit(scalar_sin(), 8, reference_steps=12), "larger multiple"),
        (lambda: harness.steps_for_error(scalar_sin(), 1e-12, paths=8), r"predicts .*e\+1\d steps"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(harness.BadInput, match=message):
        call()
