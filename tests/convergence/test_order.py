import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import Linear, Problem
from harness.equation.eigenbasis import Frame
from support import REFERENCE, Z, exponential_euler, ornstein_uhlenbeck, problem_of, scalar_sin, stiff_laplacian

AS_IN_THE_TABLES = {"reference_steps": 2048, "reference_scheme": "exponential_euler"}


def assert_matches_table(problem, row, paths, seed):
    """The table gives no standard error for the sup norm, so ours is scaled to its number of paths."""
    for norm, name in (("final", "rms_at_T"), ("sup", "rms_sup")):
        study = harness.strong_order(problem, steps=row["steps"], paths=paths, norm=norm, seed=seed, **AS_IN_THE_TABLES)
        theirs = row["standard_error"] if norm == "final" else study.standard_errors * np.sqrt(paths / row["paths"])
        assert np.all(np.abs(study.errors - row[name]) < Z * np.hypot(study.standard_errors, theirs))
        if norm == "final":
            expected = np.array(row["standard_error"]) * np.sqrt(row["paths"] / paths)
            np.testing.assert_allclose(study.standard_errors, expected, rtol=0.6)
            low, high = study.interval(1 - 1e-7)
            assert abs(study.order - row["slope_at_T"]) < (high - low) / 2 * np.sqrt(1 + paths / row["paths"]) + 5e-4


@pytest.mark.parametrize("row", REFERENCE["scalar_sin"], ids=lambda row: row["hurst"])
def test_the_scalar_table(row, seed):
    assert_matches_table(scalar_sin(hurst=row["hurst"]), row, 4096, seed)


@pytest.mark.long
@pytest.mark.parametrize("row", REFERENCE["stiff_laplacian"], ids=lambda row: f"{row['hurst']}-{row['T']}")
def test_the_laplacian_table(row, seed):
    assert_matches_table(stiff_laplacian(hurst=row["hurst"], m=row["m"], T=row["T"]), row, 160, seed)


@pytest.mark.long
@pytest.mark.parametrize("row", REFERENCE["exact_error"], ids=lambda row: f"{row['A']}-{row['hurst']}")
@pytest.mark.parametrize("reference", [None, "exponential_trapezoid"])
def test_sampled_errors_against_exact_ones(row, reference, seed):
    problem = problem_of(row, f=Linear(row["C"]))
    options = {"reference_scheme": reference, "reference_steps": 2048} if reference else {}
    study = harness.strong_order(problem, steps=row["steps"], paths=3000, norm="final", seed=seed, **options)
    assert np.all(np.abs(study.errors - row["rms_at_T"]) < Z * study.standard_errors)


def test_levels_that_do_not_divide_each_other_are_coupled(seed):
    problem = ornstein_uhlenbeck()
    study = harness.strong_order(problem, steps=[3, 10, 14], paths=20_000, norm="final", seed=seed)
    exact = [harness.exact_error(problem, n, "final") for n in (3, 10, 14)]
    assert study.reference_steps == 210
    assert np.all(np.abs(study.errors - exact) < Z * study.standard_errors)


def graded(n):
    return np.linspace(0, 1, n + 1) ** 2


def bisected(n):
    """Eight random steps, each cut into n/8 equal ones."""
    corners = np.concatenate([[0], np.sort(np.random.default_rng(7).random(7)), [1]])
    return np.interp(np.linspace(0, 8, n + 1), np.arange(9), corners)


@pytest.mark.long
@pytest.mark.parametrize("grid", [graded, bisected])
def test_order_one_against_the_largest_step(grid, seed):
    problem = ornstein_uhlenbeck()
    study = harness.assert_strong_order(problem, 1, grid=grid, steps=[64, 128, 256, 512], norm="final", seed=seed)
    np.testing.assert_allclose(study.h, [np.diff(grid(n)).max() for n in study.steps])
    assert abs(study.errors[0] - harness.exact_error(problem, grid(64), "final")) < Z * study.standard_errors[0]
    assert not study.uniform


@pytest.mark.long
@pytest.mark.parametrize("grid", [graded, bisected])
def test_order_one_on_any_grid_for_a_nonlinear_problem(grid, seed):
    study = harness.assert_strong_order(scalar_sin(hurst=0.8), 1, grid=grid, steps=[64, 128, 256], seed=seed)
    assert study.reference == "exponential_trapezoid"


@pytest.mark.parametrize(
    ("norm", "moment", "expected"),
    [
        ("final", 2, 1 / 2),
        ("sup", 2, 1),
        ("sup", 1, (2 / np.pi) ** 0.5),
        ("sup", 4, 3**0.25),
        ("pathwise", 2, ((np.arctan(2) + 2 / 5 + (np.arctan(1 / 2) + 2 / 5) / 4) * 2 / np.pi) ** 0.5),
        ("integral", 2, None),
    ],
)
def test_each_norm_against_a_closed_form(norm, moment, expected, seed):
    """The error is h X at t = 1/2 and h Y/2 at t = 1, for independent standard normals X and Y."""

    def scheme(problem, u0, noise):
        V = exponential_euler(problem, u0, noise)
        V[:, len(noise.h) // 2, 0] += noise.h[0] * u0[:, 0]
        V[:, -1, 0] += noise.h[0] * u0[:, 1] / 2
        return V

    problem = Problem(A=-np.eye(2), u0=harness.Gaussian([0, 0], 1), hurst=0.7)
    study = harness.strong_order(problem, scheme, [2, 4], 50_000, norm, seed=seed, moment=moment)
    expected = np.sqrt(study.h * (1 + 1 / 8)) if expected is None else expected
    assert np.all(np.abs(study.errors - study.h * expected) < Z * study.standard_errors)


def test_the_interval_uses_the_correlation_between_levels():
    """Errors h·u0 are noisy, but perfectly correlated: the slope is known exactly."""
    problem = Problem(A=-1, u0=harness.Gaussian(0, 1), hurst=0.7)
    study = harness.strong_order(
        problem, lambda p, u0, noise: exponential_euler(p, u0, noise) + noise.h[0] * u0[:, None]
    )
    assert np.all(study.standard_errors > 0.01 * study.errors)
    np.testing.assert_allclose(study.interval(), 1, atol=1e-7)


@pytest.mark.parametrize("b", [1, [[1], [2]], lambda t: [t, 1]])
def test_with_no_f_the_study_says_exact(b):
    study = harness.strong_order(Problem(A=[[-1e4, 5], [0, -1]], b=b, u0=1, hurst=0.6), paths=16)
    assert study.status == "exact"
    assert np.isnan([study.order, *study.interval()]).all()
    assert "exact" in str(study)


@pytest.mark.parametrize(
    ("A", "C", "status"),
    [
        (-2, 1e-7, "measured"),
        ([[-1e13, 0], [0, -1]], -1, "measured"),
        ([[-1e13, 1e13], [1e13, -1e13]], -1, "rounding"),
    ],
)
def test_a_small_error_is_not_called_exact(A, C, status):
    assert harness.strong_order(Problem(A=A, f=Linear(C), u0=1, hurst=0.7), paths=16).status == status


@pytest.mark.parametrize("a", [-80, -1e4, -1e30])
def test_divergence_is_reported_with_level_and_time(a):
    study = harness.strong_order(Problem(A=a, f=Linear(1), u0=1, hurst=0.7), "euler", [32, 64, 128], 16)
    assert study.status == "diverged"
    assert np.isnan(study.order)
    assert study.errors[0] == np.inf
    assert "diverged on 32 steps at t = 0." in study.notes[0]


def test_a_solution_that_blows_up_is_not_blamed_on_the_scheme():
    with pytest.raises(harness.Inconclusive, match=r"reference diverged at t = 0\.2"):
        harness.assert_strong_order(Problem(A=0, f=np.square, b=0.01, u0=4, hurst=0.7), 1)


def test_a_scheme_that_writes_into_its_arguments_harms_nothing():
    def vandal(problem, u0, noise):
        V = exponential_euler(problem, u0, noise)
        u0[:] = noise.dB[:] = noise.convolution[:] = noise.t[:] = noise.h[:] = 7
        return V

    clean, spoilt = (harness.strong_order(scalar_sin(), s, [4, 8, 16], 600) for s in ("exponential_euler", vandal))
    np.testing.assert_array_equal(spoilt.errors, clean.errors)
    assert spoilt.notes == (
        "The scheme wrote into noise.convolution, noise.dB, noise.h, noise.t, u0; it was given copies.",
    )


def test_a_scheme_that_raises_on_one_level_harms_no_other():
    def fussy(problem, u0, noise):
        return exponential_euler(problem, u0, noise) if len(noise.h) != 8 else 1 / 0

    with pytest.raises(harness.SchemeError, match="fussy on 8 steps raised ZeroDivisionError") as caught:
        harness.strong_order(scalar_sin(), fussy, [4, 8, 16], 64)
    clean = harness.strong_order(scalar_sin(), steps=[4, 8, 16], paths=64)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    np.testing.assert_array_equal(caught.value.study.errors, clean.errors * [1, np.nan, 1])


def test_a_scheme_is_never_its_own_reference_by_default():
    for name in ("exponential_euler", "exponential_trapezoid", "exponential_adams"):
        assert harness.strong_order(scalar_sin(), name, [2, 4], 2).reference != name
    own = harness.strong_order(scalar_sin(), steps=[2, 4], paths=2, reference_scheme="exponential_euler")
    assert "its own reference" in own.notes[0]


def test_default_steps_resolve_the_slowest_scale_only():
    stiff = harness.strong_order(stiff_laplacian(), paths=2)
    assert stiff.h[-1] * stiff.norm_A > 10
    for slow in (Problem(A=-40, f=Linear(1), hurst=0.7), Problem(A=0, f=lambda u: -40 * u, hurst=0.7)):
        assert harness.strong_order(slow, paths=2).h[0] * 40 < 0.2


@pytest.mark.parametrize("scheme", ["exponential_euler", "linearly_implicit_euler"])
def test_the_eigenbasis_changes_nothing_but_rounding(monkeypatch, scheme):
    problem = stiff_laplacian(m=5).replace(b=0.5, u0=harness.Gaussian(np.arange(5), 1))
    fast = harness.strong_order(problem, scheme, [4, 8], 10)
    monkeypatch.setattr("harness.convergence.reference.eigenframe", Frame)
    plain = harness.strong_order(problem, scheme, [4, 8], 10)
    np.testing.assert_allclose(fast.errors, plain.errors, rtol=1e-10)
    np.testing.assert_allclose(fast.reference_shifts, plain.reference_shifts, rtol=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 2**64))
def test_one_seed_gives_one_study(seed):
    first, again, other = (
        harness.strong_order(scalar_sin(), steps=[2, 4], paths=9, seed=s) for s in (seed, seed, seed + 1)
    )
    assert first == again
    assert not np.array_equal(first.errors, other.errors)


def test_a_fresh_seed_is_recorded():
    study = harness.strong_order(scalar_sin(), steps=[2, 4], paths=9, seed=None)
    assert study == harness.strong_order(scalar_sin(), steps=[2, 4], paths=9, seed=study.seed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": [8]}, "at least two levels"),
        ({"steps": 8}, "steps must be a list"),
        ({"steps": [8, 8, 16]}, "no level repeated"),
        ({"steps": [16, 8]}, "increasing"),
        ({"steps": [0, 8]}, "each of steps must be a whole number"),
        ({"steps": [4.5, 8]}, "got 4.5"),
        ({"steps": [3, 8], "reference_steps": 64}, "multiple of each of the steps, got 64 with 3"),
        ({"steps": [4, 8], "reference_steps": 8}, "more than the finest level"),
        ({"paths": 1}, "paths must be .* at least 2"),
        ({"paths": 10**15}, "years of work"),
        ({"norm": "finall"}, "Did you mean 'final'"),
        ({"moment": 0.5}, "moment must be from 1 to 16"),
        ({"workers": 0}, "workers must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"grid": [0, 1]}, "grid must be a function"),
        ({"grid": lambda n: np.linspace(0, 1, n)}, r"grid\(16\) must return 17 times"),
        ({"grid": lambda n: np.linspace(0, 2, n + 1)}, r"grid\(16\) must start at t0 = 0.0 and end at T"),
        ({"grid": lambda n: np.linspace(0, 1, n + 1) ** (1 + 1 / n)}, "nested levels"),
        ({"grid": lambda n: [*np.arange(n) / (2 * n - 2), 1], "steps": [3, 5], "reference_steps": 9}, "largest step"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.strong_order(scalar_sin(), **options)


def test_a_scale_near_the_end_of_the_float_range_is_refused():
    with pytest.raises(harness.Unsupported, match="rescale"):
        harness.strong_order(Problem(A=-1, f=Linear(-1), b=1e-170, hurst=0.7), paths=4)


@pytest.mark.long
def test_the_weak_error_against_its_exact_value(seed):
    """For g(u) = u it is the error of the mean, which is the error of the problem without noise."""
    problem = ornstein_uhlenbeck()
    study = harness.assert_weak_order(problem, lambda u: u[:, 0], 1, seed=seed)
    exact = [harness.exact_error(problem.replace(b=0), n, "final") for n in study.steps]
    np.testing.assert_allclose(study.errors, exact, rtol=1e-9)  # an antithetic pair has no sampling error here
    with pytest.raises(harness.OrderMismatch):
        harness.assert_weak_order(problem, lambda u: u[:, 0], 2, seed=seed)


def test_a_weak_error_lost_in_the_noise_is_inconclusive(seed):
    symmetric = Problem(A=-2, f=Linear(-1), hurst=0.7)  # so E U = E V = 0
    with pytest.raises(harness.Inconclusive, match="lost in the sampling noise"):
        harness.assert_weak_order(symmetric, lambda u: u[:, 0], 1, max_paths=4096, seed=seed)


@pytest.mark.parametrize(
    "function", [None, lambda u: u[0], lambda u: u.sum(), lambda u: u[:, 5], lambda u: u[:, 0] * np.nan]
)
def test_a_bad_test_function_is_named(function):
    with pytest.raises(harness.BadInput, match="test_function must be"):
        harness.weak_order(stiff_laplacian(m=3), function, steps=[2, 4], paths=3)


def test_a_reference_that_diverges_only_once_is_still_reported():
    calls = []

    def flaky(problem, u0, noise):
        calls.append(len(noise.h))
        return harness.get_scheme("euler")(problem, u0, noise) * (np.nan if calls == [64] else 1)

    problem = harness.load_case("scalar_sin")()
    study = harness.strong_order(problem, steps=[2, 4], paths=4, reference_steps=64, reference_scheme=flaky)
    assert (study.status, "at t = 1:" in study.notes[0]) == ("reference diverged", True)
