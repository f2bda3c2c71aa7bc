import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import harness
from harness.equation.propagators import scalar_phi
from harness.equation.step import Step

HARD = {
    "zero": [[0.0]],
    "singular": [[0, 0], [0, -100]],
    "tiny eigenvalue": [[-1e-17, 0], [0, -1]],
    "nearly defective": [[-10, 1], [0, -10 - 1e-12]],
    "defective": [[-5, 10], [0, -5]],
    "stiff and singular": [[-2000, 2000], [0, 0]],
    "slow beside fast": [[-1e12, 1], [0, -1]],
    "badly scaled": [[-1, 1e8], [1e-8, -2]],
    "hump": [[-49, 24], [-64, 31]],
    "rotation": [[0, 100], [-100, 0]],
    "decayed": [[-60, 1], [0, -50]],
}


def assert_matches_mpmath(A, tolerance):
    for k, ours in enumerate(harness.Problem(A=A, hurst=0.7).propagators(1.0)):
        exact = np.array(harness.phi(k, A, digits=20).tolist(), dtype=float)
        assert np.abs(ours - exact).max() <= tolerance * np.abs(exact).max()


@pytest.mark.parametrize("name", HARD)
def test_matrices_that_have_broken_other_solvers(name):
    assert_matches_mpmath(HARD[name], 2e-13)


@pytest.mark.long
@given(
    st.integers(1, 4).flatmap(lambda m: arrays(float, (m, m), elements=st.integers(-20, 20))),
    st.floats(-10, 0),
    st.sampled_from([np.triu, np.asarray, lambda A: A + A.T]),
)
def test_any_matrix(entries, exponent, shape):
    assert_matches_mpmath(shape(entries) * 10**exponent / 4, 1e-12)


@pytest.mark.parametrize("z", [-(10.0**e) for e in (-17, -8, -1, -1e-9, 0, 1e-9, 1, 2, 6, 12)] + [1e-9, 0.99, 1, 30])
def test_scalars_against_the_closed_forms(z):
    with mpmath.workdps(80):
        expected = [mpmath.exp(z), mpmath.expm1(z) / z, (mpmath.expm1(z) - z) / mpmath.mpf(z) ** 2]
    np.testing.assert_allclose(np.ravel(scalar_phi(np.array(z))), list(map(float, expected)), rtol=1e-15)


def test_known_values():
    assert np.ravel(scalar_phi(np.zeros(1))).tolist() == [1, 1, 0.5]
    for name in ("singular", "tiny eigenvalue"):
        assert harness.Problem(A=HARD[name], hurst=0.7).propagators(1).phi1[0, 0] == 1
    exp = harness.Problem(A=HARD["stiff and singular"], hurst=0.7).propagators(1).exp
    np.testing.assert_allclose(exp, [[0, 1], [0, 1]], rtol=0, atol=1e-15)


@given(arrays(float, (3, 3), elements=st.floats(-3, 3)))
def test_the_phi_recurrence(A):
    exp, phi1, phi2 = harness.Problem(A=A, hurst=0.7).propagators(1)
    slack = 1e-12 * (1 + np.abs(exp).max())
    np.testing.assert_allclose(A @ phi1 + np.eye(3), exp, rtol=0, atol=slack)
    np.testing.assert_allclose(A @ phi2 + np.eye(3), phi1, rtol=0, atol=slack)


@pytest.mark.parametrize("diagonal", [[0.3], [2.0, 2.0], [0.1, 0.2, 0.7]])
def test_a_diagonal_acts_entry_by_entry(diagonal):
    u = np.random.default_rng(0).standard_normal((9, len(diagonal)))
    np.testing.assert_array_equal(Step(*[np.diag(diagonal)] * 3).exp(u), u * diagonal)
