"""Right schemes that have a step, a time or a start hard-coded, and so take few windows or none.

Sampling misleads each verdict with nominal probability 1e-6.
"""

import numpy as np
import pytest

import harness
from harness import Problem
from harness.convergence.hard_coded import place
from harness.convergence.order import strong_request
from support import ornstein_uhlenbeck, scalar_sin
from trial.contenders import drift, march


def euler_with(step=None, clock=None, start=None):
    def scheme(problem, u0, noise):
        n = noise.dB.shape[1]
        h = step(problem, n) if step else noise.h[0]
        times = clock(h, n) if clock else noise.t
        kicks = np.stack([noise.dB[:, k] @ problem.b(times[k]).T for k in range(n)], axis=1)
        first = np.broadcast_to(start(problem), u0.shape) if start else u0
        return march(first, noise, kicks, lambda V, _, I, k: V + h * drift(problem, V) + I)

    return scheme


def remembering():
    steps = {}
    return euler_with(step=lambda problem, n: steps.setdefault(n, (problem.T - problem.t0) / n))


@pytest.mark.long
@pytest.mark.parametrize(
    ("b", "scheme", "note"),
    [
        (1, euler_with(step=lambda problem, n: 1 / n), "its step or its interval hard-coded"),
        (1, remembering(), "its step or its interval hard-coded"),
        (1, euler_with(start=lambda problem: 1.0), "u0 hard-coded"),
        (1, euler_with(start=lambda problem: problem.u0), "u0 hard-coded"),
        (lambda t: 1 + t, euler_with(clock=lambda h, n: h * np.arange(n)), "t0 hard-coded"),
        (lambda t: 1 + t / 100, euler_with(clock=lambda h, n: np.arange(n) / n), "its interval hard-coded"),
        (lambda t: 2 + np.sin(4 * np.pi * t), euler_with(clock=lambda h, n: (np.arange(n) + 0.5) / n), "its interval"),
        (lambda t: 1 + t, euler_with(step=lambda problem, n: problem.T / n), "t0 hard-coded"),
    ],
)
def test_right_schemes_that_cannot_be_moved_pass_with_a_note(b, scheme, note, seed):
    assert note in str(harness.assert_strong_order(scalar_sin().replace(b=b), 1, scheme=scheme, seed=seed))


@pytest.mark.long
def test_so_do_they_where_the_paths_come_to_rest(seed):
    """With no windows, the finer steps hold a slope of 1.1 for a while, which must not be taken for the order."""
    problem = Problem(A=-1, f=lambda u: -np.sin(u), u0=0, T=30, hurst=0.7)
    study = harness.assert_strong_order(problem, 1, scheme=euler_with(step=lambda _, n: 30 / n), seed=seed)
    assert "its step or its interval hard-coded" in str(study)


@pytest.mark.long
@pytest.mark.parametrize(("level", "b"), [(288, 0.1), (1e5, 0.01)])
@pytest.mark.parametrize("written", ["u0", "step"])
def test_and_where_they_stay_near_a_large_value(level, b, written, seed):
    problem = Problem(A=0, f=lambda u: -2 * b * np.tanh((u - level) / b), b=b, u0=level, hurst=0.7)
    scheme = euler_with(start=lambda _: level) if written == "u0" else euler_with(step=lambda _, n: 1 / n)
    assert written in " ".join(harness.assert_strong_order(problem, 1, scheme=scheme, seed=seed).notes)


@pytest.mark.parametrize("steps", [2, 16, 512])
@pytest.mark.parametrize(
    "problem",
    [
        Problem(A=-1, f=lambda u: -np.sin(u), u0=0, T=3000, hurst=0.7),
        Problem(A=1, f=lambda u: -(u**3), b=0.5, u0=0.5, T=20, hurst=0.5),
        Problem(A=np.diag([-1, 0]), f=lambda u: -np.sin(u) * [1, 0], b=[[0], [1]], u0=[1, 0], T=300, hurst=0.7),
    ],
    ids=["forgets the noise", "two wells", "keeps the noise"],
)
def test_a_hard_coded_propagator_is_found_on_any_steps(problem, steps):
    def with_span(span):
        def scheme(given, u0, noise):
            exp, phi1, _ = given.propagators(span(given) / len(noise.h))
            return march(u0, noise, noise.convolution, lambda V, h, I, k: V @ exp.T + h * given.f(V) @ phi1.T + I)

        return scheme

    survey = strong_request(problem).survey
    assert place(survey, [with_span(lambda _: problem.T)], survey.pilot.states, steps) is None
    assert not place(survey, [with_span(lambda given: given.T - given.t0)], survey.pilot.states, steps).note


def test_nor_is_a_scheme_that_is_tied_to_the_given_grid_failed_on_others(seed):
    def graded(problem, u0, noise):
        h = np.diff(np.linspace(0, 1, len(noise.t)) ** 1.5) * (problem.T - problem.t0)
        return march(u0, noise, noise.dB, lambda V, _, I, k: V + h[k] * drift(problem, V) + I)

    options = {"grid": lambda n: np.linspace(0, 1, n + 1) ** 1.5, "steps": [64, 128, 256], "seed": seed}
    harness.assert_strong_order(ornstein_uhlenbeck(hurst=0.9), 1, scheme=graded, **options)


@pytest.mark.long
def test_nor_do_they_hide_a_slip(seed):
    fixed = euler_with(step=lambda problem, n: 1.001 / n)
    with pytest.raises(harness.OrderMismatch, match="another equation"):
        harness.assert_strong_order(scalar_sin(), 1, scheme=fixed, seed=seed)
