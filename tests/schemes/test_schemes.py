from types import SimpleNamespace

import numpy as np
import pytest

import harness
from harness import Linear, Problem
from harness.equation.grid import make_grid
from harness.noise.sampler import Sampler
from harness.schemes import BUILT_IN, scheme_name
from harness.schemes.running import first_beyond, run_at
from support import exponential_euler, ornstein_uhlenbeck, scalar_sin, stiff_laplacian


def recording(scheme, seen):
    def wrapped(problem, u0, noise):
        seen.update(t=noise.t, dB=noise.dB, I=noise.convolution)
        return harness.get_scheme(scheme)(problem, u0, noise)

    return wrapped


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_step_is_the_formula_with_mpmath_matrices(name):
    A = np.array([[-3.0, 5.0], [0.0, -4.0]])
    problem = Problem(A=A, f=np.sin, b=lambda t: [[1, t, 0], [0, 1, 2]], u0=[1, -1], hurst=0.7, t0=1, T=2)
    seen = {}
    V = harness.solve(problem, [1, 1.25, 1.375, 2], recording(name, seen), seed=0).u[0]
    h = np.diff(seen["t"])
    for k in range(3):
        E, P1, P2 = (np.array(harness.phi(j, A * h[k]).tolist(), dtype=float) for j in range(3))
        f, kick = np.sin(V[k]), problem.b(seen["t"][k]) @ seen["dB"][0, k]
        star = E @ V[k] + h[k] * P1 @ f + seen["I"][0, k]
        plain, b_end = V[k] + h[k] * (A @ V[k] + f) + kick, problem.b(seen["t"][k + 1])
        expected = {
            "exponential_euler": star,
            "exponential_trapezoid": star + h[k] * P2 @ (np.sin(star) - f),
            "exponential_adams": star + h[k] ** 2 / h[k - 1] * P2 @ (f - np.sin(V[max(k - 1, 0)])),
            "exponential_euler_increment": E @ (V[k] + kick) + h[k] * P1 @ f,
            **dict.fromkeys(("euler", "modified_euler", "milstein"), plain),
            **dict.fromkeys(("volterra_euler", "integrated_euler", "hybrid", "exact_noise", "multifactor"), plain),
            "heun": (V[k] + plain + h[k] * (A @ plain + np.sin(plain)) + b_end @ seen["dB"][0, k]) / 2,
            "backward_euler": V[k] + h[k] * (A @ V[k + 1] + np.sin(V[k + 1])) + kick,
            "linearly_implicit_euler": np.linalg.solve(np.eye(2) - h[k] * A, V[k] + h[k] * f + kick),
        }
        np.testing.assert_allclose(V[k + 1], expected[name], rtol=1e-12)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
@pytest.mark.parametrize("name", [name for name, scheme in BUILT_IN.items() if not scheme.takes_kernel])
@pytest.mark.long
def test_each_scheme_shows_the_order_that_it_declares(name, hurst, seed):
    problem = ornstein_uhlenbeck(hurst=hurst).replace(u0=0)
    order, at_least = BUILT_IN[name].order(problem)
    effort = 2 if name == "exponential_adams" else 1  # its lag takes about the whole budget to resolve
    study = harness.assert_strong_order(problem, order, at_least=at_least, scheme=name, seed=seed, effort=effort)
    assert study.reference == "the exact solution"


def test_a_solution_has_its_times_and_start():
    solution = harness.solve(stiff_laplacian(m=3), 5, paths=3, seed=0)
    np.testing.assert_allclose(solution.t, [0, 0.02, 0.04, 0.06, 0.08, 0.1])
    assert solution.u.shape == (3, 6, 3)
    np.testing.assert_allclose(solution.u[:, 0], [[0.5, 0.5**0.5, 0.5]] * 3)


def test_a_random_start_is_drawn_from_the_seed():
    problem = Problem(A=-1, u0=lambda rng, paths: rng.random((paths, 1)), hurst=0.7)
    first, again = (harness.solve(problem, 2, paths=4, seed=1).u for _ in range(2))
    np.testing.assert_array_equal(first, again)
    assert len(set(first[:, 0, 0])) == 4


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda V: V[:, 1:], r"\(2, 5, 1\), got shape \(2, 4, 1\)"),
        (lambda V: V[..., 0], r"got shape \(2, 5\)"),
        (lambda V: V.swapaxes(0, 1), r"got shape \(5, 2, 1\)"),
        (lambda V: None, "got None"),
        (lambda V: V + 0j, "complex"),
        (lambda V: V[99], r"raised IndexError.*test_schemes.py, line \d+"),
        (lambda V: __import__("sys").exit(0), "raised SystemExit"),
    ],
)
def test_what_a_scheme_returns_is_checked(spoil, message):
    with pytest.raises(harness.SchemeError, match=message):
        harness.solve(scalar_sin(), 4, lambda *arguments: spoil(exponential_euler(*arguments)), paths=2)


def test_overflow_is_reported_with_its_time():
    with pytest.raises(harness.Diverged, match=r"euler diverged on 200 steps: not finite at t = 0\.4") as caught:
        harness.solve(Problem(A=-1e6, f=Linear(1), u0=1, hurst=0.7), 200, "euler", seed=0)
    assert caught.value.solution.u[0, 0, 0] == 1


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(harness.BadInput, match="Did you mean 'exponential_euler'"):
        harness.solve(scalar_sin(), 4, "exponental_euler")
    with pytest.raises(TypeError, match="call the case"):
        harness.solve(scalar_sin, 4)


@pytest.mark.parametrize("value", [np.inf, -np.inf, np.nan])
def test_one_value_that_is_not_finite_is_divergence(value):
    def scheme(*arguments):
        V = exponential_euler(*arguments)
        V[1, 2] = value
        return V

    with pytest.raises(harness.Diverged, match=r"t = 0\.5"):
        harness.solve(scalar_sin(), 4, scheme, paths=2)


def test_what_is_not_the_schemes_fault_is_not_called_so():
    def greedy(*arguments):
        raise MemoryError

    with pytest.raises(MemoryError):
        harness.solve(scalar_sin(), 4, greedy)
    with pytest.raises(harness.BadInput, match="f must be a function") as caught:
        harness.solve(scalar_sin().replace(f=lambda u: u if len(u) < 9 else None), 4, paths=9)
    assert not isinstance(caught.value, harness.SchemeError)


def test_solve_counts_its_memory_before_the_work():
    """The paths, the convolution and ΔB are three arrays of 1e12 numbers."""
    with pytest.raises(harness.Unsupported, match="about 24,000 GB"):
        harness.solve(scalar_sin(), 10**5, paths=10**7)


@pytest.mark.parametrize("scheme", [*BUILT_IN.values(), exponential_euler], ids=scheme_name)
def test_a_run_that_keeps_few_times_has_the_states_of_a_whole_one(scheme):
    problem = Problem(A=[[-3, 5], [0, -4]], f=np.sin, u0=[1, -1], hurst=0.7)
    draw, positions = Sampler(problem, make_grid(problem, 12)).draw(np.random.SeedSequence(0), 3), np.array([2, 3, 12])
    whole = scheme(problem, draw.u0, draw.noise)
    np.testing.assert_array_equal(run_at(scheme, problem, draw.u0, draw.noise, positions), whole[:, positions])


@pytest.mark.parametrize("name", ["exponential_euler", "exponential_trapezoid"])
def test_a_built_in_scheme_takes_a_users_own_record_of_one_path_for_all_starts(name):
    noise = SimpleNamespace(t=np.array([0, 0.5, 1]), h=np.full(2, 0.5), convolution=np.array([[[1], [2]]]))
    V = harness.get_scheme(name)(Problem(A=-2, hurst=0.7), np.array([[0], [3]]), noise)
    np.testing.assert_allclose(V[:, -1, 0], np.array([0, 3]) * np.exp(-2) + np.exp(-1) + 2, rtol=1e-14)


@pytest.mark.parametrize("unit", [1e-180, 1, 1e180])  # whose squares leave the float range
def test_a_value_beyond_its_bound_is_found_in_any_units(unit):
    V = unit * np.array([1, 2, -300, 400.0])[None, :, None]
    assert (first_beyond(V, 100 * unit), first_beyond(V, 500 * unit)) == (2, None)
