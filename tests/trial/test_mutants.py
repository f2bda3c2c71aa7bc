import pytest

import harness
from support import scalar_sin
from trial.mutants import MUTANTS, exponential_euler, noise_one_step_late


@pytest.mark.long
@pytest.mark.parametrize("name", MUTANTS)
def test_each_mutant_fails(name, seed):
    scheme, case = MUTANTS[name]
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(harness.load_case(case)(), 1, scheme=scheme, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize("name", ["noise_rescaled_as_brownian", "noise_of_wrong_hurst"])
def test_wrong_noise_is_not_blamed_on_the_drift_that_it_feeds(name, seed):
    with pytest.raises(harness.OrderMismatch, match="the noise is off"):
        harness.assert_strong_order(scalar_sin(), 1, scheme=MUTANTS[name][0], seed=seed)


@pytest.mark.long
def test_a_slip_that_diverges_on_coarse_steps_is_named_by_the_windows(seed):
    scheme, case = MUTANTS["treats_A_as_symmetric"]
    with pytest.raises(harness.OrderMismatch, match="converges to another equation") as caught:
        harness.assert_strong_order(harness.load_case(case)(), 1, scheme=scheme, seed=seed)
    assert (caught.value.study.status, caught.value.study.steps[0]) == ("diverged", 32)


@pytest.mark.long
def test_without_a_slip_the_same_code_passes(seed):
    assert harness.assert_strong_order(scalar_sin(), 1, scheme=exponential_euler, seed=seed).status == "measured"


@pytest.mark.long
def test_late_noise_fails_at_h_nine_tenths(seed):
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(scalar_sin(hurst=0.9), 1, scheme=noise_one_step_late, seed=seed)


@pytest.mark.long
@pytest.mark.parametrize(
    ("seeds", "limits"), [(1, {"effort": 0.2}), pytest.param(20, {"max_paths": 8192}, marks=pytest.mark.slow)]
)
def test_late_noise_never_passes_on_the_edge_of_the_band(seeds, limits, seed):
    problem = scalar_sin(hurst=0.95)
    for each in range(seed * seeds, (seed + 1) * seeds):
        with pytest.raises((harness.OrderMismatch, harness.Inconclusive)):
            harness.assert_strong_order(problem, 1, scheme=noise_one_step_late, seed=each, **limits)
