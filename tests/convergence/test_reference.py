"""A reference's own error is never charged to the scheme. Each verdict is wrong with nominal probability 1e-6."""

import itertools

import numpy as np
import pytest

import harness
from harness import Problem
from harness.convergence.survey import Survey
from harness.schemes import piecewise_linear
from support import assert_mean


def stiff_martingale(rate):
    """dY = -rate Y dt + dW and dX = Y dW, so E X = 0."""

    def g(u):
        return np.stack([np.ones(len(u)), u[:, 0]], axis=1)[..., None]

    return Problem(A=np.diag([-rate, 0]), g=g, hurst=0.5, calculus="ito")


@pytest.mark.parametrize("rate", [10, 100, 1000, 1e5])
def test_the_reference_keeps_a_stiff_martingale(rate, seed):
    assert_mean(harness.solve(stiff_martingale(rate), 64, piecewise_linear.SCHEME, paths=20_000, seed=seed).u[:, -1], 0)


@pytest.mark.long
def test_and_so_finds_no_weak_error_in_a_scheme_that_keeps_it_too(seed):
    options = {"scheme": "linearly_implicit_euler", "steps": [8, 16, 32], "seed": seed}
    assert harness.weak_order(stiff_martingale(1e5), lambda u: u[:, 1], **options).errors.max() < 1e-3
    with pytest.raises(harness.Inconclusive):
        harness.assert_weak_order(stiff_martingale(1e5), lambda u: u[:, 1], 1, effort=0.05, **options)


def test_no_wall_is_invented_for_a_smooth_drift():
    drifts = np.sin, np.cos, lambda u: -np.sin(u), np.tanh
    for f, hurst, u0 in itertools.product(drifts, (0.6, 0.7), (0, 1, 2, 3, np.pi, 4, 5, 6, 9)):
        assert Survey(Problem(A=-2, f=f, u0=u0, hurst=hurst)).confined is None
    assert Survey(Problem(A=0, f=lambda u: 0.1 / u - u, u0=0.1, hurst=0.7)).confined


@pytest.mark.long
@pytest.mark.parametrize(
    ("terms", "name"),
    [({"f": np.negative, "g": np.sqrt}, "g"), ({"f": np.log, "g": np.cos}, "f")],
)
def test_the_term_that_leaves_its_domain_is_named(terms, name, seed):
    study = harness.strong_order(Problem(**terms, u0=0.05, hurst=0.7), "euler", steps=[16, 32], paths=128, seed=seed)
    assert (study.status, f"At those states {name} returns NaN" in str(study)) == ("reference diverged", True)


@pytest.mark.long
def test_a_g_that_is_never_finite_is_named():
    with pytest.raises(harness.Inconclusive, match="g returns NaN"):
        harness.assert_strong_order(Problem(f=np.negative, g=lambda u: u * np.nan, hurst=0.7), 1, scheme="euler")
