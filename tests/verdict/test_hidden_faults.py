"""Faults that the slope over the whole interval hides, and right schemes that it would condemn.

The true orders are from theory or `exact_error`. Sampling misleads each verdict with nominal probability 1e-6.
"""

import math
import re

import numpy as np
import pytest

import harness
from harness import Inconclusive, Linear, OrderMismatch, Problem
from support import exponential_euler, geometric, scalar_sin, stiff_laplacian
from trial import hard
from trial.contenders import adams_bashforth, drift, kicks, march, slipped, slips
from trial.equations import DEVELOPMENT

PREDATORS, LORENZ = DEVELOPMENT["predator_and_prey"], DEVELOPMENT["lorenz"]
WELL = Problem(A=1, f=lambda u: -u * u * u, b=0.5, u0=0.5, hurst=0.7)
TWO_SCALES = Problem(
    A=np.diag([-1, -2]),
    f=lambda u: np.column_stack([np.sin(u[:, 0]), 0.001 * np.cos(u[:, 0])]),
    b=np.diag([1, 0.001]),
    u0=[1, 0.001],
    hurst=0.7,
)


def diagnosis(problem, claim=1, **options):
    with pytest.raises(OrderMismatch) as caught:
        harness.assert_strong_order(problem, claim, **options)
    assert caught.value.study.diagnosis in str(caught.value)
    return caught.value.study.diagnosis


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "parts", "words"),
    [
        (scalar_sin(), {"slope": lambda F, *_: 1.0001 * F}, "another equation: the drift is off by about 1e-04"),
        (scalar_sin(), {"slope": lambda F, *_: 1.01 * F}, "another equation: the drift is off"),
        (scalar_sin(), {"slope": lambda F, *_: 0.3 * F}, "another equation: the drift is far too small"),
        (WELL, {"slope": lambda F, *_: 1.0001 * F}, "another equation: the drift is off by about 1e-04"),
        (scalar_sin(), {"noise": lambda I, h: 1.0001 * I}, "another equation: the noise is off by about 1e-04"),
        (PREDATORS, {"noise": lambda I, h: 1.001 * I}, "another equation: the noise is off by about 1e-03"),
        (TWO_SCALES, {"noise": lambda I, h: I * [1, 1.1]}, "noise part of the error in U[1]"),
        (stiff_laplacian(m=30), {"slope": lambda F, *_: 1.0001 * F}, "another equation: the drift"),
        (scalar_sin(), {"slope": lambda F, _, share: F * (1 + 0.01 * (0.3 < share < 0.4))}, "another equation"),
    ],
)
def test_another_limit_fails_and_is_named(problem, parts, words, seed):
    assert words in diagnosis(problem, scheme=slipped(problem, **parts), seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("problem", [scalar_sin(), LORENZ], ids=["scalar", "lorenz"])
def test_noise_that_is_right_to_seven_digits_passes_but_not_to_five(problem, seed):
    harness.assert_strong_order(problem, 1, scheme=slipped(problem, noise=lambda I, h: 3 * 0.3333333 * I), seed=seed)
    five_digits = slipped(problem, noise=lambda I, h: 3 * 0.33333 * I)
    assert "the noise is off by about 1e-05" in diagnosis(problem, scheme=five_digits, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("slip", ["noise one step late", "noise one step early", "last step's noise lost"])
@pytest.mark.parametrize("problem", [PREDATORS, LORENZ], ids=["predators", "lorenz"])
def test_noise_from_the_wrong_step_has_order_h(problem, slip, seed):
    assert "order H: noise from the wrong step" in diagnosis(problem, scheme=slips(problem)[slip][0], seed=seed)


@pytest.mark.long
def test_what_is_wrongly_kept_from_the_start_shows_on_the_whole_interval(seed):
    def frozen(problem, u0, noise):
        kicks = noise.dB @ problem.b(noise.t[0]).T
        return march(u0, noise, kicks, lambda V, h, I, k: V + h * drift(problem, V) + I)

    found = diagnosis(scalar_sin().replace(b=lambda t: 1 + 0.003 * t), scheme=frozen, seed=seed)
    assert "on the whole interval" in found
    assert "wrongly kept" in found


@pytest.mark.long
def test_where_rough_noise_hides_that_on_all_steps_smooth_noise_shows_it(seed):
    problem = DEVELOPMENT["theta_neuron"]
    scheme, claim, _ = slips(problem)["a thousandth of the drift frozen"]
    found = diagnosis(problem, claim, scheme=scheme, seed=seed)
    assert "on smooth noise has rate 0.0" in found
    assert "wrongly kept" in found


@pytest.mark.long
def test_a_clock_that_the_reference_has_too_is_no_fault(seed):
    def forced(problem, u0, noise, second_order=False):
        def step(V, h, I, k):
            first = drift(problem, V) + np.cos(3 * noise.t[k])
            last = drift(problem, V + h * first + I) + np.cos(3 * noise.t[k + 1]) if second_order else first
            return V + h * (first + last) / 2 + I

        return march(u0, noise, noise.dB, step)

    harness.assert_strong_order(
        scalar_sin(), 1, scheme=forced, reference_scheme=lambda *given: forced(*given, True), seed=seed
    )


@pytest.mark.long
@pytest.mark.parametrize("problem", [DEVELOPMENT["optical_trap"], scalar_sin().replace(hurst=0.6)])
def test_the_lag_of_a_multistep_scheme_does_not_hide_its_order(problem, seed):
    """It lags by h/2 times its last change of drift: order H + 1, and on 500 steps as large as the rest."""
    options, order = {"scheme": adams_bashforth, "seed": seed}, problem.hurst + 0.5
    harness.assert_strong_order(problem, order, **options)
    for at_least in (False, True):
        assert "H + 1/2" in diagnosis(problem, order + 0.15, at_least=at_least, **options)


@pytest.mark.long
def test_a_fault_on_one_path_in_fifty_does_not_pass(seed):
    def clipping(problem, u0, noise):
        return exponential_euler(problem, u0, noise) + 0.2 * (u0 > 2.05)[:, None]

    problem = scalar_sin().replace(u0=harness.Gaussian(0, 1))
    with pytest.raises((OrderMismatch, Inconclusive)):
        harness.assert_strong_order(problem, 1, scheme=clipping, effort=2, max_paths=512, seed=seed)


@pytest.mark.long
def test_nor_does_one_in_a_place_that_few_paths_reach(seed):
    def clipping(problem, u0, noise):
        return march(u0, noise, noise.dB, lambda V, h, I, k: np.minimum(V + h * drift(problem, V) + I, 1.15))

    with pytest.raises((OrderMismatch, Inconclusive)):
        harness.assert_strong_order(scalar_sin(), 1, scheme=clipping, max_paths=1024, seed=seed)


@pytest.mark.long
def test_errors_that_chaos_has_saturated_condemn_nothing(seed):
    with pytest.raises(Inconclusive):
        harness.assert_strong_order(LORENZ.replace(T=20), 1, scheme="euler", effort=0.1, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("k", [300, 1000, 3000])
def test_a_transient_above_the_order_decides_nothing(k, seed):
    """By `exact_error` the slopes at k = 300 are 1.15, 1.25, 1.20, 1.12, 1.07, 1.04 and 1.02 from 32 steps on."""
    chain = Problem(A=[[-k, 0], [k, -1]], f=Linear(np.diag([0, -1])), b=0.02, u0=[1, 0], hurst=0.7)
    harness.assert_strong_order(chain, 1, seed=seed)
    assert "order 1" in diagnosis(chain, 1.2, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("b", [0.001, 0.1])
def test_a_slow_term_with_a_small_constant_sets_the_order(b, seed):
    problem = WELL.replace(b=b, u0=0.2, T=2, hurst=0.3)
    harness.assert_strong_order(problem, 0.8, seed=seed)
    diagnosis(problem, 1, seed=seed)


@pytest.mark.long
def test_steps_too_coarse_for_the_states_reached_are_picked_again(seed):
    problem = WELL.replace(u0=0, b=10, T=2)
    assert harness.strong_order(problem, steps=[32, 64], seed=seed).status == "diverged"
    assert harness.strong_order(problem, paths=256, seed=seed).status == "measured"
    assert harness.assert_strong_order(problem, 1, seed=seed).steps[0] > 32


@pytest.mark.long
def test_so_are_steps_on_which_a_solver_gives_up(seed):
    def careful(problem, u0, noise):
        V = exponential_euler(problem, u0, noise)
        if not np.isfinite(V).all():
            raise FloatingPointError
        return V

    assert harness.assert_strong_order(WELL.replace(u0=0, b=10, T=2), 1, scheme=careful, seed=seed).steps[0] > 32


@pytest.mark.parametrize("hurst", [0.75, 0.9])
@pytest.mark.long
def test_euler_on_geometric_noise_has_order_two_h_less_one(hurst, seed):
    problem, schemes = geometric(hurst)
    harness.assert_strong_order(problem, 2 * hurst - 1, seed=seed, **schemes)
    assert "converges that slowly" in diagnosis(problem, 2 * hurst - 0.85, seed=seed, **schemes)


def test_an_interval_is_withheld_under_heavy_tails(seed):
    """E x² / (E x)² is above 54 for the first, and 184 and 47,000 for the powers of a normal error."""
    problem, schemes = geometric(0.75)
    gaussian = Problem(A=-2, f=Linear(-1), hurst=0.3)
    options = {"steps": [16, 32, 64, 128], "norm": "final", "seed": seed}
    studies = [harness.strong_order(gaussian, moment=moment, **options) for moment in (8, 16)]
    for study in [harness.strong_order(problem, seed=seed, **schemes), *studies]:
        assert np.isnan(study.interval()).all()
        assert "tails of the error are heavy" in str(study)
        assert harness.judge(study, 0.89).outcome == "inconclusive"
    assert np.isfinite(harness.strong_order(gaussian, **options).interval()).all()


@pytest.mark.long
def test_the_reference_stays_in_the_domain_of_f(seed):
    def backward_euler(problem, u0, noise):
        def step(V, h, I, k):
            return (V + I + np.sqrt((V + I) ** 2 + 4 * (1 + h) * h * 0.1)) / (2 + 2 * h)

        return march(u0, noise, noise.dB @ problem.b(0).T, step)

    problem = Problem(A=0, f=lambda u: 0.1 / u - u, b=1, u0=0.1, hurst=0.7)
    assert harness.solve(problem, 64, "exponential_trapezoid", paths=2000, seed=seed).u.min() < 0
    found = harness.find_order(problem, backward_euler, precision=0.2, seed=seed)  # the tails are heavy near the pole
    study, (low, high) = found.study, found.interval
    assert 0.5 < low <= 1 <= high < 1.05
    assert study.reference == "confined_trapezoid"
    assert "domain of f, U[0] > 0" in str(study)


@pytest.mark.long
def test_a_solution_that_leaves_the_domain_is_not_blamed_on_the_steps(seed):
    with pytest.raises(Inconclusive, match=r"leave the domain of f.*U\[0\] > 0"):
        harness.assert_strong_order(Problem(A=-1, f=np.sqrt, u0=0.1, hurst=0.7), 1, seed=seed)


@pytest.mark.long
def test_a_solvers_tolerance_is_no_fault(seed):
    def iterated(problem, u0, noise):
        def step(V, h, I, k):
            X = V + I
            while np.abs((better := V + h * drift(problem, X) + I) - X).max() > 1e-9:
                X = better
            return X

        return march(u0, noise, noise.dB, step)

    harness.assert_strong_order(scalar_sin(), 1, scheme=iterated, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("tolerance", [1e-6, 1e-8])
def test_nor_is_it_where_the_solver_starts_from_its_last_answer(tolerance, seed):
    def warm(problem, u0, noise):
        moved = 0 * u0

        def step(V, h, I, k):
            while np.abs((better := h * drift(problem, V + I + moved)) - moved).max() > tolerance:
                moved[:] = better
            return V + I + moved

        return march(u0, noise, kicks(problem, noise), step)

    harness.assert_strong_order(scalar_sin(), 1, scheme=warm, seed=seed)


@pytest.mark.long
def test_on_given_steps_another_limit_fails_and_a_slower_rate_warns(seed):
    options = {"steps": [64, 128, 256, 512], "seed": seed}
    wrong = slipped(scalar_sin(), noise=lambda I, h: 1.0001 * I)
    assert "another equation" in diagnosis(scalar_sin(), scheme=wrong, **options)
    harness.assert_strong_order(scalar_sin(), 1, scheme=wrong, windows=False, **options)
    faint = WELL.replace(b=0.001, u0=0.2, T=2, hurst=0.3)
    with pytest.warns(harness.CoarseStepsWarning, match="holds on these steps.*H \\+ 1/2") as caught:
        harness.assert_strong_order(faint, 1, **options)
    assert caught[0].filename == __file__
    diagnosis(faint, windows=True, **options)


@pytest.mark.long
@pytest.mark.parametrize("norm", ["final", "integral"])
def test_a_norm_is_not_held_to_times_that_it_does_not_see(norm, seed):
    """An error of h^H inside the interval is not seen at T. At T alone it has the order H + 1/2 in the integral."""

    def scheme(problem, u0, noise):
        V = exponential_euler(problem, u0, noise)
        where = slice(1, -1) if norm == "final" else slice(-1, None)
        V[:, where] -= noise.dB[:, :-1] if norm == "final" else 0.01 * noise.dB[:, -1:]
        return V

    harness.assert_strong_order(scalar_sin(), 1, scheme=scheme, norm=norm, seed=seed)
    diagnosis(scalar_sin(), scheme=scheme, seed=seed)


@pytest.mark.long
def test_the_weak_order_gets_the_same_care(seed):
    def square(u):
        return u[:, 0] ** 2

    harness.assert_weak_order(scalar_sin(), square, 1, scheme="euler", seed=seed)
    for parts in ({"slope": lambda F, *_: 1.0001 * F}, {"noise": lambda I, h: 1.0001 * I}):
        with pytest.raises(OrderMismatch, match="another equation"):
            harness.assert_weak_order(scalar_sin(), square, 1, scheme=slipped(scalar_sin(), **parts), seed=seed)
    chain = Problem(A=[[-300, 0], [300, -1]], f=Linear(np.diag([0, -1])), b=0.02, u0=[1, 0], hurst=0.7)
    with pytest.raises(OrderMismatch):
        harness.assert_weak_order(chain, lambda u: u[:, 1], 1.2, seed=seed)


def test_a_time_limit_ends_in_inconclusive():
    with pytest.raises(Inconclusive, match="max_seconds = 1e-09") as caught:
        harness.assert_strong_order(scalar_sin(), 1, max_seconds=1e-9)
    assert math.isfinite(caught.value.study.order)


@pytest.mark.parametrize("bad", [{"windows": "yes"}, {"max_seconds": 0}, {"max_seconds": "1"}])
def test_bad_limits_are_named(bad):
    with pytest.raises(harness.BadInput, match=f"{next(iter(bad))} must be"):
        harness.assert_strong_order(scalar_sin(), 1, **bad)


@pytest.mark.long
def test_workers_change_no_curve():
    here, there = (harness.assert_strong_order(PREDATORS, 1, workers=workers) for workers in (1, 2))
    assert str(here) == str(there)


def eight_digits(V):
    """As "%.7e" leaves them."""
    scale = 10 ** (7 - np.floor(np.log10(np.abs(V) + (V == 0))))
    return np.rint(V * scale) / scale


def in_single_precision(V):
    return V.astype(np.float32)


@pytest.mark.long
@pytest.mark.parametrize(
    ("factor", "rounded"),
    [
        (1.0005, in_single_precision),
        (1, in_single_precision),
        pytest.param(1.0001, eight_digits, marks=pytest.mark.long),
    ],
)
def test_a_pass_on_rounded_output_states_a_slip_that_really_would_have_shown(factor, rounded, seed):
    def scheme_times(factor):
        return lambda *given: rounded(hard.euler_times(factor)(*given))

    try:
        study = harness.assert_strong_order(scalar_sin(), 1, scheme=scheme_times(factor), seed=seed)
    except OrderMismatch:
        slip = factor - 1
    else:
        slip = float(re.search(r"(\S+) in the noise would have shown", harness.judge(study, 1).reason)[1])
    assert 0 < factor - 1 <= slip or (factor == 1 and slip > 0)
    assert "noise part" in diagnosis(scalar_sin(), scheme=scheme_times(1 + 1.5 * slip), seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("claim", [1, 0.35])
def test_the_interval_and_the_diagnosis_do_not_depend_on_the_claim(claim, seed):
    with pytest.raises(OrderMismatch) as caught:
        harness.assert_strong_order(
            Problem(A=-3, f=np.cos, b=0.5, u0=1, hurst=0.7), claim, scheme=hard.damped_drift, seed=seed
        )
    low, high = harness.judge(caught.value.study, claim).interval
    assert low <= 0.5 <= high
    assert "depends on the state" not in str(caught.value)


@pytest.mark.long
@pytest.mark.parametrize("value", [np.nan, np.inf, None])
def test_a_breakdown_on_small_steps_names_the_step_size(value, seed):
    assert re.search(r"step size 0\.000\d", diagnosis(scalar_sin(), scheme=hard.breaking(value), seed=seed))
