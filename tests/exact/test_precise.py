import mpmath
import numpy as np
import pytest
import scipy.sparse

import harness


def assert_digits(found, expected, digits):
    for x, y in zip(found, mpmath.matrix(expected), strict=True):
        assert abs(x - y) <= abs(y) * mpmath.mpf(10) ** -digits


@pytest.mark.long
@pytest.mark.parametrize("digits", [15, 50, 200])
@pytest.mark.parametrize(
    ("a", "c", "d"), [(-10, 1, -10 - 1e-12), (-2000, 2000, 0), (-1, 1e100, -2), (-1e12, 1e-100, 3), (-1e-17, 1, 1)]
)
def test_triangular_matrices_against_divided_differences(a, c, d, digits):
    A = [[a, c], [0, d]]
    found = [harness.expm(A, digits), harness.phi(1, A, digits), harness.phi(3, A, digits)]
    with mpmath.workdps(400):
        for k, matrix in zip((0, 1, 3), found, strict=True):
            x, y = (mpmath.exp(z) if k == 0 else mpmath.hyp1f1(1, k + 1, z) / mpmath.factorial(k) for z in (a, d))
            assert_digits(matrix, [[x, c * (x - y) / (mpmath.mpf(a) - d)], [0, y]], digits)


def test_defective_singular_and_rotating():
    found = harness.expm([[-5, 10], [0, -5]]), harness.phi(2, [[0, 1], [0, 0]]), harness.expm([[0, 100], [-100, 0]])
    with mpmath.workdps(80):
        e, one, cos, sin = mpmath.exp(-5), mpmath.mpf(1), mpmath.cos(100), mpmath.sin(100)
        assert_digits(found[0], [[e, 10 * e], [0, e]], 50)
        assert_digits(found[1], [[one / 2, one / 6], [0, one / 2]], 50)
        assert_digits(found[2], [[cos, sin], [-sin, cos]], 50)


def test_an_entry_that_cancels_to_zero():
    assert abs(harness.expm([[-1, 1], [-1, 1]])[0, 0]) < 1e-300  # nilpotent, so e^A = I + A


def test_mpmath_input_keeps_its_digits():
    with mpmath.workdps(80):
        third = mpmath.mpf(1) / 3
        assert_digits(harness.expm(mpmath.matrix([[third]]), 70), [[mpmath.exp(third)]], 70)


def test_the_global_precision_is_left_alone():
    with mpmath.workprec(77):
        assert isinstance(harness.phi(1, scipy.sparse.eye(2), digits=100), mpmath.matrix)
        harness.a4_constants([[-1, 100], [0, -1]], 1)
        assert mpmath.mp.prec == 77


@pytest.mark.parametrize(
    "bad", [{"k": -1}, {"k": 0.5}, {"digits": 0}, {"A": [1, 2]}, {"A": np.nan}, {"A": [[mpmath.mpc(1, 1)]]}]
)
def test_bad_input_is_named(bad):
    with pytest.raises(harness.BadInput, match=f"{next(iter(bad))} must be"):
        harness.phi(**{"k": 1, "A": 1, **bad})


def test_digits_that_do_not_settle_are_refused(monkeypatch):
    monkeypatch.setattr("harness.exact.precise.phi_at_working_precision", lambda ctx, k, A: A * ctx.dps)
    with pytest.raises(harness.Unsupported, match="did not settle"):
        harness.expm(1)
