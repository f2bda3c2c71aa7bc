"""Nothing depends on the units of a component or of time, and rounding is that of the user's own code."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import Gaussian, Linear, Problem
from support import Z, exponential_euler, scalar_sin, stiff_laplacian
from trial.contenders import slipped
from trial.equations import DEVELOPMENT

factors = st.floats(-6, 6).map(lambda exponent: 10**exponent)
units = st.tuples(factors, factors).map(np.array)
DRIFTS = {
    "smooth": (lambda u: 9 * np.tanh(u[:, ::-1]), ()),
    "cubic": (lambda u: np.column_stack([-(u[:, 0] ** 3), np.sin(u[:, 0])]), ("A1",)),
    "kinked": (lambda u: np.column_stack([np.sin(u[:, 1]), np.abs(u[:, 0] - 0.3)]), ("A2",)),
}


def base(name):
    return Problem(A=[[-1, 0.5], [0, -2]], f=DRIFTS[name][0], b=[0, 0.5], u0=[1, 0], hurst=0.7)


def rescaled(problem, s, clock=1.0):
    """The equation of s·U, in the time clock·t."""
    return Problem(
        A=problem.A * s[:, None] / s / clock,
        f=lambda w: s * problem.f(w / s) / clock,
        b=s[:, None] * problem.b(0) / clock**problem.hurst,
        u0=s * problem.u0,
        hurst=problem.hurst,
        T=clock * problem.T,
    )


@settings(max_examples=4)
@given(units, factors)
@pytest.mark.long
def test_verdicts(s, clock):
    problem = rescaled(DEVELOPMENT["predator_and_prey"], s, clock)
    harness.assert_strong_order(problem, 1, scheme="euler")
    with pytest.raises(harness.OrderMismatch, match=r"U\[1\].*noise is off by about 1e-03"):
        harness.assert_strong_order(problem, 1, scheme=slipped(problem, noise=lambda I, h: I * [1, 1.001]))


@pytest.mark.long
@settings(max_examples=12)
@given(st.sampled_from(sorted(DRIFTS)), units, factors)
def test_default_steps_and_findings(name, s, clock):
    problem = rescaled(base(name), s, clock)
    assert harness.strong_order(problem, paths=2).steps[0] == harness.strong_order(base(name), paths=2).steps[0]
    assert tuple(each for each in harness.check_assumptions(problem).violated if each != "A4") == DRIFTS[name][1]


@settings(max_examples=12)
@given(units, factors)
def test_derivatives(s, clock):
    solution = harness.solve(base("smooth"), 8, paths=3, seed=0)
    expected = harness.malliavin_derivatives(base("smooth"), solution, 0.1, 0.3)
    scaled = harness.Solution(clock * solution.t, s * solution.u)
    found = harness.malliavin_derivatives(rescaled(base("smooth"), s, clock), scaled, 0.1 * clock, 0.3 * clock)
    for order, (ours, theirs) in enumerate(zip(found, expected, strict=True), start=1):
        np.testing.assert_allclose(ours / s * clock ** (0.7 * order), theirs, atol=1e-5 * np.abs(theirs).max())


@pytest.mark.long
@pytest.mark.parametrize("s", [1e-9, 1e-3, 1e6])
def test_a_small_double_well(s):
    def well(s, **more):
        return Problem(A=-1, f=lambda u: u - u**3 / s**2, b=s / 2, u0=s, hurst=0.7, **more)

    given_jacobian = well(s, jacobian=lambda u: (1 - 3 * u**2 / s**2)[..., None])
    for problem in (well(s), given_jacobian):
        assert harness.error_limit(problem, 64).constant / s == pytest.approx(0.0735, abs=0.008)
    with pytest.raises(harness.BadInput, match="jacobian must be the derivative"):
        harness.error_limit(well(s, jacobian=lambda u: (1 - 2 * u**2 / s**2)[..., None]), 64)
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(well(s), 1, scheme=lambda p, *given: exponential_euler(p.replace(f=None), *given))


@pytest.mark.parametrize("s", [1e-9, 1e-6, 1e-3, 1e6])
@pytest.mark.parametrize("scaled", [False, True])
def test_a_narrow_tanh_meets_the_assumptions(s, scaled):
    problem = Problem(A=-1, f=lambda u: -s * np.tanh(u / s), b=s**scaled, u0=s**scaled, hurst=0.7)
    found = harness.check_assumptions(problem)
    assert found.violated == ()
    assert found.findings[1].value == pytest.approx(1, rel=0.01) or not scaled


@pytest.mark.parametrize("deviations", [(1, 1e-9, 1), (1e-3, 1e-6, 300)])
def test_a_start_with_unequal_components(deviations, seed):
    correlation = np.array([[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]])
    law = Gaussian(0, correlation * np.outer(deviations, deviations))
    u0 = harness.solve(Problem(A=-np.eye(3), u0=law, hurst=0.7), 1, paths=20_000, seed=seed).u[:, 0]
    np.testing.assert_allclose(np.cov((u0 / deviations).T), correlation, atol=Z * (2 / 20_000) ** 0.5)
    with pytest.raises(harness.LawMismatch, match="component 1"):
        harness.assert_gaussian(u0 * [1, 1.5, 1], law)


@pytest.mark.long
@pytest.mark.parametrize(
    ("f", "violated"),
    [
        (lambda u: -np.sin(u.astype(np.float32)), ()),
        (lambda u: 0.3 * u - np.tanh(u.astype(np.float32)), ()),
        (lambda u: -(u.astype(np.float32) ** 3), ("A1",)),
    ],
)
def test_f_in_single_precision(f, violated, seed):
    assert harness.check_assumptions(scalar_sin().replace(f=f)).violated == violated
    harness.assert_strong_order(scalar_sin().replace(f=f), 1, seed=seed)


@pytest.mark.parametrize("b", [lambda t: np.float32((1 + t) / 2), lambda t: 0.1 * float(np.float32(5 + 5 * t))])
@pytest.mark.long
def test_b_in_single_precision(b, seed):
    single, double = (Problem(A=-1, f=Linear(-1), b=each, hurst=0.7) for each in (b, lambda t: (1 + t) / 2))
    assert harness.exact_law(single).cov == pytest.approx(harness.exact_law(double).cov, rel=1e-5)
    harness.assert_strong_order(single, 1, scheme="euler", seed=seed)
    with pytest.raises(harness.Unsupported, match="kink"):
        harness.solve(single.replace(b=lambda t: np.float32(abs(t - 0.3))), 4)


def test_a_covariance_of_low_rank_in_single_precision():
    for G in np.random.default_rng(0).standard_normal((20, 4, 2)).astype(np.float32):
        assert np.linalg.matrix_rank(Gaussian(0, G @ G.T).cov, tol=1e-5) == 2
    with pytest.raises(harness.BadInput, match="positive"):
        Gaussian(0, np.float32([[1, 1.001], [1.001, 1]]))


@pytest.mark.parametrize("wrap", [lambda x: np.array([[x]], dtype=object), lambda x: ((x,),), lambda x: x])
def test_expm_keeps_all_digits(wrap):
    with mpmath.workdps(60):
        for third in (mpmath.mpf(1) / 3, Fraction(1, 3)):
            assert abs(harness.expm(wrap(third))[0, 0] - mpmath.cbrt(mpmath.e)) < 1e-49


def test_the_end_time_up_to_rounding():
    problem = Problem(A=-1, hurst=0.7, T=0.3)
    assert harness.exact_law(problem, t=0.1 + 0.2).cov == harness.exact_law(problem).cov
    assert harness.solve(problem, np.linspace(0, 0.3, 8, dtype=np.float32)).t[-1] == pytest.approx(0.3, abs=1e-16)
    later = problem.replace(t0=5, T=6)
    assert harness.solve(later, np.arange(5, 6.0005, 0.001)).t[-1] == 6
    for beyond in (lambda: harness.exact_law(problem, 0.3 + 1e-9), lambda: harness.solve(later, [5, 5.5, 6 + 1e-9])):
        with pytest.raises(harness.BadInput, match="T"):
            beyond()


@pytest.mark.long
def test_numpys_error_state_is_left_alone():
    with np.errstate(all="raise"):
        problem = stiff_laplacian(m=12, T=10)
        assert np.isfinite(harness.solve(problem, 4).u).all()
        assert harness.error_limit(problem, 4, paths=4).constant > 0
        assert harness.exact_law(problem.replace(f=None)).cov[0, 0] > 0
        assert harness.check_assumptions(problem).violated == ()
        harness.assert_strong_order(stiff_laplacian(m=12), 1)
        assert set(np.geterr().values()) == {"raise"}


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence])
def test_a_generator_gives_a_seed_that_is_recorded(make):
    first, again, other = (harness.strong_order(scalar_sin(), steps=[2, 4], paths=9, seed=make(s)) for s in (1, 1, 2))
    assert first == again == harness.strong_order(scalar_sin(), steps=[2, 4], paths=9, seed=first.seed)
    assert other.seed != first.seed


def test_no_law_passes_on_no_evidence(seed):
    def silent(problem, u0, noise):
        noise.convolution[..., -1] = 0
        return exponential_euler(problem, u0, noise)

    faint = Problem(A=-1, u0=1e6, b=1e-4, hurst=0.7)
    for problem in (faint, Problem(A=-np.eye(2), b=np.diag([1, 1e-12]), hurst=0.7)):
        assert harness.assert_exact_law(problem, paths=5000, seed=seed).tests > 20
        with pytest.raises(harness.LawMismatch):
            harness.assert_exact_law(problem, silent, paths=5000, seed=seed)
    with pytest.raises(harness.Inconclusive, match="lost in the rounding"):
        harness.assert_exact_law(faint.replace(u0=1e14), silent, paths=5000)
