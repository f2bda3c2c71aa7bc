"""Errors in space against closed forms, within Z standard errors. A verdict misleads with nominal probability 1e-6."""

import math

import numpy as np
import pytest
import scipy.integrate

import harness
from harness import Problem, Spectral
from support import Z, exponential_euler

galerkin, differences = map(harness.load_case, ("galerkin_heat", "difference_heat"))
SMALL = {"sizes": [4, 8, 16], "reference_size": 32, "steps": 8}


def covariance(a, b, hurst, T=0.1):
    """Of the integrals of e^{-a(T - s)} and of e^{-b(T - s)} against one fBm, for H > 1/2."""

    def overlap(lag):
        return (np.exp(-a * lag) + np.exp(-b * lag)) * -np.expm1(-(a + b) * (T - lag)) / (a + b)

    reach = min(T, 50 / min(a, b))
    return hurst * (2 * hurst - 1) * scipy.integrate.quad(overlap, 0, reach, weight="alg", wvar=(2 * hurst - 2, 0))[0]


def assert_errors(study, squares):
    assert np.all(np.abs(study.errors - np.sqrt(squares)) < Z * study.standard_errors)


def changed(**changes):
    return lambda m: galerkin(m).replace(**{name: value(m) for name, value in changes.items()})


@pytest.mark.parametrize(("hurst", "decay"), [(0.3, 0.5), (0.7, 0), (0.9, 1)])
def test_the_heat_equation_against_its_closed_form(hurst, decay, seed):
    study = harness.space_order(lambda m: galerkin(m, hurst, decay), [8, 16, 32], steps=4, paths=512, seed=seed)
    k = np.arange(1.0, 20_000)
    variances = hurst * math.gamma(2 * hurst) * k ** (-2 * decay) * (np.pi * k) ** (-4 * hurst)
    reached, whole = (np.array([variances[m:end].sum() for m in (8, 16, 32)]) for end in (256, None))
    assert_errors(study, reached)
    assert study.reference_shifts[-1] == pytest.approx(math.sqrt(whole[-1] / reached[-1]) - 1, rel=0.5, abs=2e-3)
    assert "at the size 256, on 4 steps" in str(study)


def test_finite_differences_share_each_modes_fbm(seed):
    """Smooth noise, so that most of the error is in the modes that both sizes have."""
    study = harness.space_order(lambda m: differences(m, decay=3).replace(f=None, u0=0), paths=2048, seed=seed, **SMALL)

    def square(m, k):
        a, b = ((2 * (size + 1) * math.sin(math.pi * k / (2 * size + 2))) ** 2 for size in (32, m))
        apart = covariance(a, a, 0.7) + (k <= m) * (covariance(b, b, 0.7) - 2 * covariance(a, b, 0.7))
        return apart / k**6

    assert_errors(study, [sum(square(m, k) for k in range(1, 33)) for m in study.steps])


@pytest.mark.parametrize(("basis", "on_the_grid"), [(None, False), ("sine", False), ("sine", True)])
def test_each_form_of_the_state_in_two_dimensions(basis, on_the_grid, seed):
    def rates(m):
        return np.pi**2 * np.square(np.indices((m, m)) + 1.0).sum(axis=0)

    def family(m):
        b = (m + 1) ** on_the_grid * rates(m) ** -0.5
        return Problem(A=Spectral(-rates(m), basis), b=Spectral(b, basis), hurst=0.5, T=0.1)

    variances = -np.expm1(-0.2 * rates(32)) / (2 * rates(32) ** 2)
    study = harness.space_order(family, seed=seed, **SMALL)
    assert_errors(study, [variances.sum() - variances[:m, :m].sum() for m in study.steps])


def test_the_sup_norm_sees_the_start():
    study = harness.space_order(changed(u0=lambda m: 9 / np.arange(1, m + 1)), norm="sup", **SMALL)
    assert study.errors == pytest.approx([9 * np.linalg.norm(1 / np.arange(m + 1, 33)) for m in study.steps])


def test_the_heat_equations_order_passes_and_its_neighbours_fail(seed, tmp_path):
    (variant,) = galerkin.variants(decay=0.5)
    study = harness.assert_space_order(lambda m: galerkin(m, decay=0.5), variant.space_order, seed=seed)
    assert [harness.judge(study, claim).outcome for claim in (1.25, 1.4, 1.55)] == ["fail", "pass", "fail"]
    harness.save(study, tmp_path / "study.json")
    assert str(harness.judge(harness.load(tmp_path / "study.json"), 1.4)) == str(harness.judge(study, 1.4))
    assert harness.plot(study).get_xlabel() == "size $m$"


@pytest.mark.long
@pytest.mark.parametrize(
    ("values", "scheme"),
    [({}, "linearly_implicit_euler"), ({"decay": 3}, "exponential_euler"), ({"hurst": 0.4}, "exponential_trapezoid")],
)
def test_finite_differences_with_a_nonlinear_f(values, scheme, seed):
    order = differences.variants(**values)[0].space_order
    harness.assert_space_order(lambda m: differences(m, **values), order, scheme=scheme, seed=seed)


@pytest.mark.slow
def test_a_verdict_in_two_dimensions(seed):
    harness.assert_space_order(lambda m: differences(m, decay=1, dimensions=2), 1.4, seed=seed)


@pytest.mark.long
def test_a_family_with_a_wrong_mesh_width_has_order_one(seed):
    def family(m):
        right = differences(m, decay=3)
        return right.replace(A=right.A * (m / (m + 1)) ** 2)

    with pytest.raises(harness.OrderMismatch, match=r"on the sizes .* has rate (0\.9|1\.0)"):
        harness.assert_space_order(family, 2, seed=seed)


def test_a_users_own_exponential_scheme_keeps_its_errors(seed):
    @harness.stepper
    def mine(problem, u, step):
        return np.exp(step.h * problem.A.eigenvalues) * u + step.convolution

    ours, theirs = (harness.space_order(galerkin, scheme=x, seed=seed, **SMALL) for x in (exponential_euler, mine))
    assert theirs.errors == pytest.approx(ours.errors)
    assert not any("in time" in note for note in theirs.notes)


@pytest.mark.long
def test_a_scheme_that_keeps_twelve_modes_fails(seed):
    def truncating(problem, u0, noise):
        return exponential_euler(problem, u0, noise) * (np.arange(problem.m) < 12)

    with pytest.raises(harness.OrderMismatch, match="converges in time to another equation"):
        harness.assert_space_order(galerkin, 0.9, scheme=truncating, seed=seed)


def test_an_explicit_scheme_diverges():
    with pytest.raises(harness.OrderMismatch, match="diverged at the size"):
        harness.assert_space_order(galerkin, 0.9, scheme="euler", **SMALL)
    with pytest.raises(harness.Inconclusive, match="explicit in A"):
        harness.assert_space_order(galerkin, 0.9, scheme="euler", effort=0.01)


def test_noise_that_is_too_rough_has_no_limit(seed):
    with pytest.raises(harness.OrderMismatch, match="do not converge"):
        harness.assert_space_order(lambda m: galerkin(m, hurst=0.2), 0.5, seed=seed)


def test_a_solution_in_one_mode_is_exact():
    family = changed(b=lambda m: Spectral(np.eye(m)[0], None))
    assert harness.space_order(family, **SMALL).status == "exact"


def test_m_and_h_together(seed):
    """Implicit Euler on one mode of a start, with next to no noise."""
    family = changed(u0=lambda m: np.eye(m)[0], b=lambda m: 1e-9)
    found = harness.space_and_time(family, [4, 8], [2, 8], scheme="linearly_implicit_euler", seed=seed)
    expected = (1 + 0.1 * np.pi**2 / found.steps) ** -found.steps.astype(float) - math.exp(-0.1 * np.pi**2)
    assert found.errors == pytest.approx(np.tile(expected, (2, 1)), rel=1e-6)
    assert (found.limited_by == "time").all()
    exact = harness.space_and_time(galerkin, [4, 8], [2, 8], seed=seed)
    assert (exact.limited_by == "space").all()
    assert exact.in_time.max() < 1e-12
    assert "in space alone" in harness.plot(exact).get_legend_handles_labels()[1]


@pytest.mark.long
def test_workers_give_the_same_numbers():
    assert harness.space_order(differences, paths=256, workers=2, **SMALL) == harness.space_order(
        differences, paths=256, **SMALL
    )


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (changed(hurst=lambda m: 0.7 + m / 1000), "must have one hurst"),
        (changed(T=lambda m: 1 / m), "must have one T"),
        (changed(A=lambda m: Spectral(-(np.arange(m, 0.0, -1) ** 2), None)), r"not nested: in slow mode \d, A is"),
        (changed(b=lambda m: m), r"not nested: in slow mode \d, b is"),
        (changed(u0=lambda m: np.eye(m)[m // 8]), r"not nested: in slow mode \d, u0 is"),
        (lambda m: galerkin(8), "not nested: the size 8 must have"),
        (harness.load_case("scalar_sin"), r"family\(4\) raised"),
        (lambda m: harness.load_case("stiff_laplacian")(m=m), "must be Spectral"),
        (changed(b=lambda m: np.ones((m, m))), "must be a number, or Spectral"),
        (changed(u0=lambda m: harness.Gaussian(np.zeros(m), 1)), "a random u0"),
        (changed(b=lambda m: lambda t: Spectral(np.full(m, 1 + t), None)), "a b that depends on time"),
        (changed(A=lambda m: Spectral(-np.ones(m), np.eye(m)), b=lambda m: 1), "a basis other than"),
        (galerkin(8), "family must be a function"),
    ],
)
def test_a_bad_family_is_refused_with_the_reason(family, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.space_order(family, **SMALL)


@pytest.mark.parametrize("change", [{"sizes": [8, 4]}, {"sizes": 8}, {"steps": 6}, {"reference_size": 20}, {"grid": 1}])
def test_a_bad_option_is_named(change):
    with pytest.raises(harness.BadInput, match=next(iter(change))):
        harness.space_order(galerkin, **SMALL | change)


@pytest.mark.long
def test_the_command(command, tmp_path):
    status, output = command("space", "galerkin_heat", "--order", 1.3, "--out", "results")
    assert (status, "Repeat with: fbm-harness space galerkin_heat --order 1.3 --seed 0" in output) == (1, True)
    assert harness.load(tmp_path / "results" / "space-galerkin_heat.json").time_steps == 32
    status, output = command("space", "galerkin_heat", "--sizes", "4,8", "--steps", "2,4", "--out", "results")
    assert (status, "limited by" in output) == (0, True)
    assert len(list((tmp_path / "results").glob("*.png"))) == 2
