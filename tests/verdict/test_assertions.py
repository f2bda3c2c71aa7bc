"""Verdicts on real runs. Each is wrong with nominal probability 1e-6."""

from functools import partial

import numpy as np
import pytest

import harness
from harness.convergence import work
from harness.convergence.order import strong_request
from harness.convergence.search import Limits
from harness.verdict.claim import Claim
from harness.verdict.decide import decide
from support import ornstein_uhlenbeck, scalar_sin, stiff_laplacian


@pytest.mark.parametrize("hurst", [0.55, 0.95])
@pytest.mark.parametrize("case", [scalar_sin, partial(stiff_laplacian, m=30)], ids=["scalar", "Laplacian"])
@pytest.mark.long
def test_order_one_at_both_ends_of_the_theorems_range(case, hurst, seed):
    low, high = harness.assert_strong_order(case(hurst=hurst), 1, seed=seed).interval(1 - 1e-6)
    assert low < 1.05
    assert high > 0.95


@pytest.mark.long
@pytest.mark.parametrize(("hurst", "claim"), [(0.9, 0.9), (0.6, 1.1), (0.9, 1.1)])
def test_wrong_claims_fail_and_say_how_to_repeat_it(hurst, claim, seed):
    with pytest.raises(
        harness.OrderMismatch, match=rf"(?s)claimed order {claim} ± 0.05.*Measured (1.0|0.99)"
    ) as caught:
        harness.assert_strong_order(scalar_sin(hurst=hurst), claim, seed=seed)
    study = caught.value.study
    assert f"{study.paths} paths, seed {seed}" in str(caught.value)
    options = {"steps": study.steps, "paths": study.paths, "reference_steps": study.reference_steps, "seed": seed}
    assert harness.strong_order(scalar_sin(hurst=hurst), **options) == study


@pytest.mark.long
@pytest.mark.parametrize("hurst", [0.6, 0.7, 0.8, 0.9])
def test_the_trapezoid_scheme_has_order_h_plus_a_half(hurst, seed):
    harness.assert_strong_order(scalar_sin(hurst=hurst), hurst + 0.5, scheme="exponential_trapezoid", seed=seed)
    if hurst >= 0.7:
        with pytest.raises(harness.OrderMismatch):
            harness.assert_strong_order(scalar_sin(hurst=hurst), 1, scheme="exponential_trapezoid", seed=seed)


@pytest.mark.parametrize("case", [scalar_sin, ornstein_uhlenbeck], ids=str)
@pytest.mark.long
def test_a_sharper_verdict(case, seed):
    low, high = harness.assert_strong_order(case(), 1, tolerance=0.02, windows=False, seed=seed).interval(1 - 1e-6)
    assert 0.98 <= low < high <= 1.02
    harness.assert_strong_order(case(), 1, tolerance=0.02, seed=seed)
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(case(), 1.04, tolerance=0.02, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("options", [{"norm": "final"}, {"norm": "pathwise"}, {"norm": "integral"}, {"moment": 4}])
def test_each_norm_can_pass_and_fail(options, seed):
    harness.assert_strong_order(scalar_sin(), 1, seed=seed, **options)
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(scalar_sin(), 0.7, seed=seed, **options)


def test_a_slope_that_falls_toward_the_band_is_not_too_fast():
    """On this seed the slope is 1.086 ± 0.004, and the local orders fall from 1.11 to 1.05, on their way to 1."""
    options = {"steps": [2, 4, 8, 16, 32], "reference_steps": 1024, "norm": "final", "paths": 4096, "seed": 2}
    study = harness.strong_order(scalar_sin(hurst=0.6), **options)
    assert [harness.judge(study, order).outcome for order in (1, 0.9)] == ["inconclusive", "fail"]


@pytest.mark.long
@pytest.mark.parametrize("norm", ["sup", "final"])
@pytest.mark.parametrize("reference", [{}, {"reference_steps": 2048, "reference_scheme": "exponential_euler"}])
@pytest.mark.parametrize("hurst", [0.6, 0.9])
def test_the_papers_coarse_steps_are_no_mismatch(hurst, reference, norm, seed):
    options = {"steps": [2, 4, 8, 16, 32], "norm": norm, "max_paths": 8192, "seed": seed, **reference}
    with pytest.raises(harness.Inconclusive, match=r"finer|paths"):
        harness.assert_strong_order(scalar_sin(hurst=hurst), 1, **options)


@pytest.mark.long
def test_nor_do_they_confirm_the_slope_that_they_show(seed):
    with pytest.raises(harness.OrderMismatch, match=r"Measured 1\.0"):
        harness.assert_strong_order(scalar_sin(), 1.15, steps=[2, 4, 8, 16, 32], seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("reference_steps", [512, 1024, 2048])
@pytest.mark.parametrize("claim", [1, 1.1])
def test_a_coarse_reference_gives_no_verdict(reference_steps, claim, seed):
    options = {"reference_steps": reference_steps, "reference_scheme": "exponential_euler", "seed": seed}
    with pytest.raises(harness.Inconclusive, match="Use a finer reference"):
        harness.assert_strong_order(scalar_sin(), claim, steps=[32, 64, 128, 256], **options)


@pytest.mark.long
def test_a_reference_left_open_is_refined(seed):
    options = {"steps": [16, 32, 64], "reference_scheme": "exponential_euler", "max_paths": 2048, "seed": seed}
    study = harness.assert_strong_order(scalar_sin(hurst=0.9), 1, tolerance=0.1, **options)
    assert study.reference_steps > 16 * study.steps[-1]


@pytest.mark.long
def test_a_slope_that_lingers_near_the_edge_gets_finer_steps(seed):
    """By `exact_error` it is 0.839 on 32 to 256 steps, on its slow way to 0.8; the band's edge is put there."""
    request = strong_request(harness.load_case("rough_noise")(hurst=0.3), seed=seed)
    verdict = decide(request, Claim(0.739, tolerance=0.1), limits=Limits(4096, windows=False))
    assert verdict.study.steps[0] > 32
    assert verdict.outcome != "fail"


@pytest.mark.long
def test_steps_that_resolve_nothing_do_not_condemn_a_right_scheme(seed):
    problem = harness.Problem(A=-700, f=np.sin, u0=1, T=0.5, hurst=0.7)
    with pytest.raises(harness.Inconclusive, match="slowest time scale"):
        harness.assert_strong_order(problem, 1, steps=[3, 5, 10], seed=seed)


@pytest.mark.long
def test_nor_is_work_spent_on_steps_that_never_could():
    with pytest.raises(harness.Inconclusive, match="slowest time scale") as caught:
        harness.assert_strong_order(harness.Problem(A=-1e6, f=harness.Linear(1), u0=1, hurst=0.7), 1, paths=128)
    assert caught.value.study.steps[0] == 1024


@pytest.mark.long
def test_refining_does_not_earn_a_pass_by_leaving_the_stiff_range(seed):
    problem = harness.load_case("heat_equation")(m=20)
    with pytest.raises((harness.Inconclusive, harness.OrderMismatch)) as caught:
        harness.assert_strong_order(problem, 1, at_least=True, scheme="exponential_euler_increment", seed=seed)
    assert caught.value.study.h[0] * caught.value.study.norm_A > 2


def test_divergence_fails():
    with pytest.raises(harness.OrderMismatch, match=r"diverged on 32 steps at t = 0\.0"):
        harness.assert_strong_order(stiff_laplacian(m=30), 1, at_least=True, scheme="euler", paths=4)


def test_given_paths_are_used_as_given():
    with pytest.raises(harness.Inconclusive, match="at least 128 paths") as caught:
        harness.assert_strong_order(scalar_sin(), 1, paths=20, windows=False)
    assert caught.value.study.paths == 20


def test_paths_grow_until_the_budget_ends(seed):
    wanted = set()
    options = {"norm": "final", "max_paths": 5000, "windows": False, "progress": lambda _, paths: wanted.add(paths)}
    problem, steps = ornstein_uhlenbeck(), np.array([32, 64, 128, 256])
    true = np.polyfit(-np.log(steps), np.log([harness.exact_error(problem, n, "final") for n in steps]), 1)[0]
    with pytest.raises(harness.Inconclusive, match=r"(?s)once in 1,000,000 runs.*ended at 5000 paths"):
        harness.assert_strong_order(problem, true + 0.05, steps=steps, seed=seed, **options)
    assert (min(wanted), max(wanted)) == (1024, 5000)


def test_a_mistyped_argument_gets_the_nearest():
    with pytest.raises(harness.BadInput, match="Did you mean 'paths'"):
        harness.assert_strong_order(scalar_sin(), 1, path=100)


@pytest.mark.long
def test_a_refinement_beyond_the_budget_is_not_done_and_says_so(monkeypatch, seed):
    monkeypatch.setattr(work, "WORK_BUDGET", 1)
    options = {"steps": [64, 128, 256], "reference_scheme": "exponential_euler", "paths": 256, "seed": seed}
    with pytest.raises(harness.Inconclusive, match="The work budget, which effort raises, ended"):
        harness.assert_strong_order(scalar_sin(hurst=0.9), 1, **options)
