"""The built-in schemes where the noise depends on the state, and `stepper`."""

import numpy as np
import pytest

import harness
from harness import Diagonal, Problem
from harness.schemes import BUILT_IN
from support import REFERENCE, Z, linear_noise, scalar_sin, sine_noise, two_channels


@harness.stepper
def own_euler(problem, u, step):
    return (
        u + step.h * (u @ problem.A.T + problem.f(u, step.t)) + np.einsum("pij,pj->pi", problem.g(u, step.t), step.dB)
    )


def g(t, u):
    return (1 + t) * np.stack([np.cos(u[:, 1]), u[:, 0] * u[:, 1]], axis=1)


def by_hand(name):
    """With the derivatives of g written out."""

    @harness.stepper
    def scheme(problem, u, step):
        t, h, dB = step.t, step.h, step.dB
        euler = u + h * (np.sin(t) - u) + g(t, u) * dB
        if name == "heun":
            return (u + euler + h * (np.sin(t + h) - euler) + g(t + h, euler) * dB) / 2
        if name == "backward_euler":
            return (u + h * np.sin(t + h) + g(t, u) * dB) / (1 + h)
        X = step.iterated if name == "milstein" else np.diag([0, h**1.4 / 2])[None]
        (x, y), (first, second) = u.T, g(t, u).T
        terms = -np.sin(y) * second * X[:, 1, 0], y * first * X[:, 0, 1] + x * second * X[:, 1, 1]
        return euler + (name != "euler") * (1 + t) * np.stack(terms, axis=1)

    return scheme


@pytest.mark.parametrize("name", ["euler", "heun", "milstein", "modified_euler", "backward_euler"])
def test_each_step_is_the_formula(name):
    problem = Problem(f=lambda t, u: np.sin(t) - u, g=Diagonal(g), u0=[1, 0.5], hurst=(0.5, 0.7), calculus="ito", T=0.1)
    built_in, expected = (harness.solve(problem, [0, 0.02, 0.07, 0.1], s, 9, seed=0).u for s in (name, by_hand(name)))
    np.testing.assert_allclose(
        built_in, expected, rtol=0, atol=1e-5 if name in ("milstein", "modified_euler") else 1e-12
    )


@pytest.mark.parametrize("row", REFERENCE["general"], ids=lambda row: f"{row['problem']}-{row['hurst']}")
@pytest.mark.long
def test_errors_against_the_independent_figures(row, seed):
    """The table's reference ends at its own steps, so ours does too: the missing areas are then the same."""
    problem = {"geometric": linear_noise, "sine_noise": sine_noise, "two_channels": two_channels}[row["problem"]]
    options = {"steps": row["steps"][:3], "reference_steps": row["reference_steps"], "norm": "final", "seed": seed}
    study = harness.strong_order(problem(row["hurst"]), row["scheme"], paths=512, **options)
    allowed = Z * np.hypot(study.standard_errors, row["standard_error"][:3])
    assert np.all(np.abs(study.errors - row["rms_at_T"][:3]) < allowed)


@pytest.mark.parametrize(
    ("problem", "orders"),
    [  # euler, modified_euler, heun, milstein
        (sine_noise(0.7), [0.4, 0.9, 1.2, 1]),
        (sine_noise(0.4), [None, 0.3, 0.6, 0.6]),
        (sine_noise(0.2), [None, None, None, None]),
        (sine_noise(0.5, calculus="ito"), [0.5, 0.5, None, 1]),
        (sine_noise(0.5, calculus="stratonovich"), [None, 0.5, 1, 1]),
        (two_channels(0.6), [0.7, 0.7, 0.7, 1]),
        (Problem(f=np.sin, g=np.ones_like, hurst=0.3), [0.8, 0.8, 0.8, 0.8]),
    ],
)
def test_the_declared_orders(problem, orders):
    declared = [BUILT_IN[name].order(problem) for name in ("euler", "modified_euler", "heun", "milstein")]
    assert [order and order.value for order in declared] == orders
    assert BUILT_IN["exponential_euler"].order(problem) is None


def test_backward_euler_stays_positive_where_euler_does_not():
    problem = Problem(f=lambda u: 0.01 / u - u, u0=0.1, hurst=0.6)
    assert harness.solve(problem, 8, "backward_euler", 500, seed=0).u.min() > 0
    assert harness.solve(problem, 8, "euler", 500, seed=0).u.min() < 0


def test_backward_euler_solves_a_stiff_cubic_step():
    V = harness.solve(Problem(f=lambda u: -(u**3), b=0, u0=100, hurst=0.7), 1, "backward_euler").u[0, 1, 0]
    assert pytest.approx(100, rel=1e-12) == V + V**3


@pytest.mark.parametrize("problem", [scalar_sin(), two_channels(0.7), Problem(f=lambda t, u: t - u, hurst=0.3)])
def test_a_stepper_is_a_scheme(problem):
    own, built_in = (harness.solve(problem, 5, scheme, 3, seed=0).u for scheme in (own_euler, "euler"))
    np.testing.assert_allclose(own, built_in, rtol=1e-13)


@pytest.mark.long
def test_a_step_that_uses_the_time_integral_beats_the_barrier(seed):
    @harness.stepper
    def taylor(problem, u, step):
        return u + step.dB - step.h * u - step.time_integral + step.h**2 / 2 * u

    problem = Problem(f=harness.Linear(-1), u0=1, hurst=0.3)
    harness.assert_strong_order(problem, 1.8, scheme=taylor, seed=seed)


def test_what_a_stepper_is_given_and_returns_is_checked():
    with pytest.raises(TypeError, match=r"\(problem, u, step\)"):
        harness.stepper(lambda u, step: u)
    with pytest.raises(harness.SchemeError, match=r"a step must return the shape \(paths, m\) = \(2, 2\)"):
        harness.solve(two_channels(0.7), 2, harness.stepper(lambda problem, u, step: u[0]), 2)


def test_a_step_may_write_into_its_state():
    @harness.stepper
    def in_place(problem, u, step):
        u += 1
        return u

    np.testing.assert_array_equal(harness.solve(scalar_sin(), 3, in_place).u.ravel(), [1, 2, 3, 4])
