"""The paper's claims that can be measured. docs/paper.md lists them."""

import numpy as np
import pytest

import harness
from harness import Problem
from support import REFERENCE, Z, exponential_euler, laplacian, ornstein_uhlenbeck, scalar_sin, stiff_laplacian

FAMILY = [(10, 16), (30, 64), (100, 256)]  # (m, steps), with h|A| from 3 to 16


@pytest.mark.long
def test_the_error_constant_does_not_grow_with_the_stiffness(seed):
    """|A| grows 6,600 times. The table's error at m = 100 is against exponential Euler, so it lacks 64/2048."""
    row = REFERENCE["stiff_laplacian"][1]
    expected = row["rms_at_T"][-1] / (row["T"] / 64) / (1 - 64 / 2048)
    options = {"steps": [32, 64], "paths": 256, "seed": seed}
    sweep = harness.sweep(stiff_laplacian, "m", [3, 10, 30, 100, 300], {"hurst": row["hurst"]}, **options)
    slack = Z * expected * np.hypot(1, 2) * row["standard_error"][-1] / row["rms_at_T"][-1]  # its paths and ours
    assert np.all(sweep.constants < expected + slack)
    assert np.all(sweep.constants[2:] > expected - slack)  # for small m, sin U is further from U
    assert "error/h" in str(sweep)


def test_with_a_rough_start_it_does_grow(seed):
    sweep = harness.sweep(harness.load_case("rough_start"), "m", [3, 100], steps=[32, 64], paths=128, seed=seed)
    assert sweep.constants[1] > 2 * sweep.constants[0]


@pytest.mark.long
def test_a_rough_start_has_the_order_of_the_prototype(seed):
    study = harness.strong_order(harness.load_case("rough_start")(), steps=[4, 8, 16, 32, 64], paths=256, seed=seed)
    low, high = study.interval(1 - 1e-7)
    assert low < 0.73 < high < 0.85


def test_a_sweep_names_a_mistyped_parameter():
    with pytest.raises(harness.BadInput, match="Did you mean 'hurst'"):
        harness.sweep(scalar_sin, "hurts", [0.6])


@pytest.mark.long
def test_the_order_across_all_h(seed):
    hurst = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    sweep = harness.sweep(ornstein_uhlenbeck, "hurst", hurst, steps=[128, 256, 512, 1024], paths=4096, seed=seed)
    np.testing.assert_allclose(sweep.orders, np.minimum(hurst + 0.5, 1), rtol=0, atol=0.05)


def test_explicit_euler_diverges_where_exponential_euler_converges():
    explicit, exponential = harness.compare(
        stiff_laplacian(m=30), ["euler", "exponential_euler"], steps=[8, 16, 32], paths=32
    ).studies
    assert explicit.h[-1] * explicit.norm_A > 10
    assert (explicit.status, exponential.status) == ("diverged", "measured")


def moments_are_those_of_the_noise(scheme, p, seed):
    """From u0 = 0, V is the convolution Z to within T Lip(f) sup|V| = sup|V|/10, whatever m and the steps.

    So the L^p norm of sup|V| is at least s/1.1, where s is the exact RMS of Z(T); and one multiple of s bounds it.
    """
    for m, steps in FAMILY:
        problem = stiff_laplacian(m=m).replace(u0=0)
        s = np.sqrt(np.trace(harness.exact_law(problem.replace(f=None)).cov))
        moment = harness.sup_moment(problem, steps, p, scheme, paths=256, seed=seed)
        if not ((s / 1.1) ** p < moment.value + Z * moment.standard_error and moment.value < (3 * s) ** p):
            return False
    return True


@pytest.mark.long
@pytest.mark.parametrize("p", [2, 4, 8])
def test_moments_stay_bounded_as_steps_and_components_grow(p, seed):
    assert moments_are_those_of_the_noise("exponential_euler", p, seed)
    assert harness.sup_moment(stiff_laplacian(m=30), 16, p, "euler", paths=8, seed=seed).value > 1e20


@pytest.mark.parametrize("factor", [0, 0.3, 4])
def test_a_scheme_of_another_size_does_not_have_those_moments(factor, seed):
    assert not moments_are_those_of_the_noise(lambda *given: factor * exponential_euler(*given), 2, seed)


def test_a_sup_moment_against_a_closed_form(seed):
    moment = harness.sup_moment(Problem(A=0, hurst=0.7, T=2), 1, p=4, paths=10_000, seed=seed)
    assert abs(moment.value - 3 * 2**2.8) < Z * moment.standard_error


def test_two_starts_draw_together_only_if_the_drift_contracts(seed):
    problem = stiff_laplacian(m=30, T=1)
    gaps = harness.separation(problem, np.ones(30), 16, paths=50, seed=seed)
    mu = np.linalg.eigvalsh(problem.A)[-1]
    factor = np.exp(mu / 16) + np.expm1(mu / 16) / mu  # |e^{Ah}| + |h phi1(Ah)| Lip(f), below 1 as mu + 1 < 0
    assert factor < 1
    assert np.all(gaps[:, 1:] <= factor * gaps[:, :-1])
    apart = harness.separation(Problem(A=-1, f=lambda u: 4 * np.tanh(u), b=0.01, u0=1, hurst=0.7), -1, 16, seed=seed)
    assert apart[0, -1] > 2 * apart[0, 0]  # u' >= 3 - u from u = 1 gives u(1) > 2.2


@pytest.mark.parametrize("with_jacobian", [False, True])
def test_malliavin_derivatives_against_differences_in_the_noise(with_jacobian):
    C = np.array([[1.0, 2.0], [-1.0, 0.5]])
    jacobian = (lambda u: np.cos(u @ C.T)[:, :, None] * C) if with_jacobian else None
    problem = Problem(
        A=[[-3, 5], [0, -4]],
        f=lambda u: np.sin(u @ C.T),
        b=lambda t: [[1, t], [0.5, 2]],
        u0=1,
        hurst=0.7,
        jacobian=jacobian,
    )
    r, s, epsilon = 0.1, 0.3, 1e-3

    def with_jumps(at_r, at_s):
        """V when B^H jumps by at_r in channel 0 at r, and by at_s in channel 1 at s."""

        def scheme(problem, u0, noise):
            for time, channel, size in ((r, 0, at_r), (s, 1, at_s)):
                k = int(8 * time)
                flow = np.array(harness.expm(problem.A * (noise.t[k + 1] - time)).tolist(), dtype=float)
                noise.convolution[:, k] += size * flow @ problem.b(time)[:, channel]
            return exponential_euler(problem, u0, noise)

        return harness.solve(problem, 8, scheme, paths=5, seed=0).u

    first, second = harness.malliavin_derivatives(problem, harness.solve(problem, 8, paths=5, seed=0), r, s, (0, 1))
    mixed = sum(i * j * with_jumps(i * epsilon, j * epsilon) for i in (1, -1) for j in (1, -1)) / (4 * epsilon**2)
    np.testing.assert_allclose(first, (with_jumps(epsilon, 0) - with_jumps(-epsilon, 0)) / (2 * epsilon), atol=1e-6)
    np.testing.assert_allclose(second, mixed, atol=1e-5)
    assert np.abs(mixed).max() > 0.01


def test_malliavin_derivatives_stay_bounded_as_steps_and_components_grow(seed):
    """With mu[A] <= -1, |f'|, |f''| <= 1 and |b_i| = 1, Gronwall gives |DV| <= 1 and |D²V| <= T."""
    for m, steps in FAMILY:
        problem = stiff_laplacian(m=m)
        solution = harness.solve(problem, steps, paths=20, seed=seed)
        for r in (0.0, 0.03, 0.05 - 1e-9):
            first, second = harness.malliavin_derivatives(problem, solution, r, r, (m // 2, m // 2))
            assert 0 < np.linalg.norm(first, axis=2).max() <= 1
            assert 0 < np.linalg.norm(second, axis=2).max() <= problem.T


def test_they_are_not_bounded_for_an_unstable_matrix():
    problem = Problem(A=-laplacian(3), f=np.sin, hurst=0.7, T=0.2)
    first, _ = harness.malliavin_derivatives(problem, harness.solve(problem, 16, seed=0), 0, 0)
    assert np.abs(first).max() > 1000


@pytest.mark.long
@pytest.mark.parametrize("hurst", [0.6, 0.9])
def test_the_increment_scheme_falls_to_h_less_a_quarter(hurst, seed):
    schemes = ["exponential_euler", "exponential_euler_increment"]
    comparison = harness.compare(stiff_laplacian(hurst=hurst), schemes, steps=[16, 32, 64, 128], paths=256, seed=seed)
    np.testing.assert_allclose([study.order for study in comparison.studies], [1, hurst - 0.25], rtol=0, atol=0.05)


def test_a_comparison_is_on_one_noise_and_survives_a_scheme_that_raises():
    comparison = harness.compare(scalar_sin(), [lambda *_: 1 / 0, "euler"], steps=[4, 8], paths=20)
    assert comparison.studies[0].status == "raised"
    assert comparison.studies[1] == harness.strong_order(scalar_sin(), "euler", [4, 8], 20)
    assert np.isnan(comparison.seconds).tolist() == [[True, True], [False, False]]
