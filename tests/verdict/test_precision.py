"""Schemes that round more than double precision does. Sampling misleads each verdict with nominal probability 1e-6."""

import math
from functools import partial

import numpy as np
import pytest

import harness
from harness import Problem
from harness.convergence.precision import precision
from harness.convergence.survey import Survey
from support import scalar_sin, single_euler, stiff_laplacian
from trial.reduced_precision import CASES

WARNING = "can hide a slower term: double precision would tell"
HIDDEN = ["euler_g_all32", "theta055_out32"]  # their slowest term is below their rounding: see docs/limits.md


def verdict(name, seed):
    problem, scheme, claim, _ = CASES[name]
    try:
        study = harness.assert_strong_order(problem, scheme=scheme, seed=seed, **claim)
    except harness.OrderMismatch as error:
        return "fail", str(error)
    except harness.Inconclusive as error:
        return "inconclusive", str(error)
    return "pass", harness.judge(study, **claim).reason


@pytest.mark.long
@pytest.mark.parametrize("inside", [np.float32, np.float64])
def test_a_scheme_in_single_precision(inside, seed):
    def scheme(*given, factor=1):
        return single_euler(*given, inside, factor)

    no_drift = harness.load_case("no_drift")()
    assert "It rounds to about" in str(harness.assert_strong_order(no_drift, math.inf, scheme=scheme, seed=seed))
    harness.assert_strong_order(scalar_sin(), 1, scheme=scheme, seed=seed)
    for problem, claim in ((no_drift, math.inf), (scalar_sin(), 1)):
        with pytest.raises(harness.OrderMismatch):
            harness.assert_strong_order(problem, claim, scheme=lambda *x: scheme(*x, factor=1.01), seed=seed)


def test_the_rounding_of_one_coefficient_is_seen():
    """e^{ah} in (1/2, 1) is rounded to a multiple of 2^-24, so by 1.7e-8 in RMS. Equal nudges can miss that."""
    scheme = partial(single_euler, inside=np.float64)
    for a in np.linspace(0.2, 3, 40):
        survey = Survey(Problem(A=-a, u0=1, hurst=0.7))
        assert 5e-9 < precision(scheme, survey, 16, survey.size).step[0] < 1e-6


@pytest.mark.long
@pytest.mark.parametrize(("a", "f", "order"), [(2.86, None, math.inf), (1.47, None, math.inf), (1.35, np.sin, 1)])
def test_a_scheme_whose_matrices_alone_are_in_single_precision(a, f, order, seed):
    scheme = partial(single_euler, inside=np.float64)
    harness.assert_strong_order(Problem(A=-a, f=f, u0=1, hurst=0.7), order, scheme=scheme, seed=seed)


@pytest.mark.parametrize(
    ("m", "steps", "status"), [(100, (32, 64, 128), "rounding"), (30, (128, 256, 512), "measured")]
)
def test_an_ordinary_error_in_single_precision_is_not_called_exact(m, steps, status, seed):
    """Its errors are 1e-4 of the solution and more, as in double precision. For m = 100, rounding could be as large."""
    problem, options = stiff_laplacian(m=m), {"steps": steps, "paths": 8, "seed": seed}
    assert harness.strong_order(problem, single_euler, **options).status == status
    no_drift = Problem(A=problem.A, u0=problem.u0, hurst=0.7, T=0.1)
    assert harness.strong_order(no_drift, single_euler, **options).status == "exact"


@pytest.mark.long
def test_single_precision_on_a_stiff_problem_does_not_pass_a_higher_order(seed):
    with pytest.raises((harness.Inconclusive, harness.OrderMismatch)):
        harness.assert_strong_order(stiff_laplacian(m=30), 2, at_least=True, scheme=single_euler, seed=seed)


@pytest.mark.parametrize("name", ["weak_f_all32_exact", "weak_f_6digits_atleast"])
def test_a_small_error_that_falls_is_not_called_exact(name, seed):
    problem, scheme, *_ = CASES[name]
    assert harness.strong_order(problem, scheme, paths=128, seed=seed).status == "rounding"


@pytest.mark.long
def test_an_f_in_single_precision_that_is_flat_at_the_start(seed):
    assert verdict("euler_f32_offset", seed)[0] == "pass"


@pytest.mark.long
@pytest.mark.parametrize("name", HIDDEN)
def test_a_verdict_says_where_rounding_can_hide_a_term(name, seed):
    assert WARNING in verdict(name, seed)[1]


@pytest.mark.long
def test_in_double_precision_it_does_not(seed):
    reason = harness.judge(harness.assert_strong_order(scalar_sin(), 1, scheme="euler", seed=seed), 1).reason
    assert ("Checked on" in reason, WARNING in reason) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name not in HIDDEN])
def test_no_other_verdict_of_the_blind_set_is_wrong(name, seed):
    assert verdict(name, seed)[0] in ("inconclusive", "pass" if CASES[name][-1] else "fail")
