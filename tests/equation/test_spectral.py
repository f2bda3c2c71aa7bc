"""`Spectral` against the dense form, which is built here from the sines themselves."""

import functools
import pickle

import numpy as np
import pytest
import scipy.linalg

import harness
from harness import Linear, Problem, Spectral
from harness.equation.operator import Dense, Symmetric, as_operator
from harness.equation.sine import sine_transform
from harness.equation.spectral import row_lengths
from support import laplacian

RNG = np.random.default_rng(0)
Q6 = np.linalg.qr(RNG.standard_normal((6, 6)))[0]


def sines(m):
    k = np.arange(1, m + 1)
    return np.sqrt(2 / (m + 1)) * np.sin(np.pi * (np.outer(k, k) % (2 * m + 2)) / (m + 1))


BASES = {
    "diagonal": ((6,), None, np.eye(6)),
    "sine": ((6,), "sine", sines(6)),
    "2-D": ((2, 3), "sine", np.kron(sines(2), sines(3))),
    "3-D": ((3, 1, 2), "sine", functools.reduce(np.kron, map(sines, (3, 1, 2)))),
    "Q": ((6,), Q6, Q6),
}
EACH_BASIS = pytest.mark.parametrize("name", BASES)


def both(name, values):
    shape, basis, Q = BASES[name]
    return Spectral(np.reshape(values, shape), basis), Q * values @ Q.T


RATES, WEIGHTS = -(np.array([1.0, 9, 4, 0, 300, 50]) ** 1.5), np.array([1, 0.5, 0, -2, 0.1, 3])


@pytest.mark.parametrize("m", [1, 2, 7, 64, 74, 80, 100, 127, 104, 124, 562, 1000, 1666])
def test_the_sine_transform(m):
    x = RNG.standard_normal((20, m))
    np.testing.assert_allclose(sine_transform(m)(x), x @ sines(m), rtol=0, atol=3e-14)


@pytest.mark.parametrize("length", [99, 101])
def test_the_compiled_sine_transform_refuses_rows_of_another_length(length):
    with pytest.raises(ValueError, match="are not 100 long"):
        sine_transform(100)(np.ones((2, length)))


@EACH_BASIS
def test_it_acts_as_its_matrix(name):
    (S, A), (T, B), u = both(name, RATES), both(name, WEIGHTS), RNG.standard_normal((4, 5, 6))
    pairs = [(u @ S.T, u @ A.T), (S @ u[0, 0], A @ u[0, 0]), (S @ u[0].T, A @ u[0].T), ((1j * u) @ S, 1j * u @ A)]
    pairs += [(np.eye(6) - 0.1 * S, np.eye(6) - 0.1 * A), (row_lengths(T), np.linalg.norm(B, axis=1))]
    combined = pickle.loads(pickle.dumps(np.float64(2) * S @ T - T / 4 + -S))
    assert isinstance(combined, Spectral)
    for found, expected in [*pairs, (np.asarray(combined), 2 * A @ B - B / 4 - A)]:
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@EACH_BASIS
def test_a_problem_hands_out_operators(name):
    S, A = both(name, RATES)
    problem = Problem(A=S, f=Linear(2), b=lambda t: 1 + t, hurst=0.7)
    handed = problem.A, problem.b(0.5), problem.linear.C, *problem.propagators(0.01)
    assert all(isinstance(each, Spectral) for each in handed)
    phis = [np.array(harness.phi(k, A / 100, 15).tolist(), float) for k in range(3)]
    for found, expected in zip(handed, [A, 1.5 * np.eye(6), 2 * np.eye(6), *phis], strict=True):
        np.testing.assert_allclose(np.eye(6) @ found.T, expected, rtol=0, atol=1e-11)
    assert type(problem.replace(A=A, b=S).b(0)) is type(problem.replace(A=A).linear.C) is np.ndarray
    assert isinstance(Problem(b=S, hurst=0.7).A, Spectral)


@EACH_BASIS
def test_exact_answers_and_assumptions_are_those_of_the_dense_form(name):
    (S, A), (T, B) = both(name, RATES), both(name, WEIGHTS)
    spectral, dense = (Problem(A=a, b=b, f=Linear(-1, 1), u0=1, hurst=0.7, T=0.1) for a, b in ((S, T), (A, B)))
    np.testing.assert_allclose(harness.exact_law(spectral).cov, harness.exact_law(dense).cov, atol=1e-12)
    assert harness.exact_error(spectral, 4) == pytest.approx(harness.exact_error(dense, 4), rel=1e-9)
    found, expected = (harness.check_assumptions(each).findings for each in (spectral, dense))
    assert [row.value for row in found] == pytest.approx([row.value for row in expected], rel=1e-12, abs=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Spectral(1), r"shape \(m,\)"),
        (lambda: Spectral([1j]), "must be real"),
        (lambda: Spectral([1, np.nan]), "must be finite"),
        (lambda: Spectral([1, 2], "sin"), "Did you mean 'sine'"),
        (lambda: Spectral([1, 2], np.eye(3)), r"shape \(m, m\) = \(2, 2\)"),
        (lambda: Spectral([1, 2], [[1, 1e-9], [0, 1]]), "must be orthogonal"),
        (lambda: np.ones((2, 1)) @ Spectral([1, 2]), "cannot be multiplied"),
        (lambda: Problem(A=Spectral([1, 2]), b=Spectral([1, 2, 3]), hurst=0.7), "m = 2"),
        (lambda: Problem(A=Spectral([1, 2]), b=lambda t: np.eye(2) if t else 1, hurst=0.7), "in the basis of b"),
        (lambda: Spectral(np.ones(10**6)).toarray(), "as a dense array would need"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(harness.BadInput, match=message):
        make()


def test_symmetry_up_to_rounding_and_its_effect():
    A = sines(40) * -(np.arange(40.0) ** 2) @ sines(40).T
    assert (np.array_equal(A, A.T), type(as_operator(A))) == (False, Symmetric)
    found = Problem(A=A, hurst=0.7).propagators(0.5).exp
    assert np.linalg.norm(found - scipy.linalg.expm(A / 2), 2) < 16 * 40 * np.spacing(np.abs(A).max())
    assert type(as_operator(laplacian(5) + 1e-11 * np.eye(5, k=1))) is Dense
    assert type(as_operator([[-1, 0], [1e-17, -1]])) is Dense  # it may be all that drives a component in small units


@pytest.mark.parametrize("basis", [None, "sine"])
@pytest.mark.parametrize("matrix", [np.diag([-1.0, -4, -9]), np.diag([0.0, -1, -4]), np.diag([1.0, 2]), laplacian(5)])
def test_a_matrix_is_not_taken_for_a_grid_of_eigenvalues(matrix, basis):
    with pytest.raises(harness.BadInput, match="must not be a matrix"):
        Spectral(matrix, basis)
    assert Spectral(matrix[:, :, None], basis).shape == (matrix.size, matrix.size)


@pytest.mark.parametrize("grid", [np.add.outer([0, 1, 4], [0, 1, 4]), np.diag([1, 0, 0]), np.zeros((3, 3))])
def test_a_square_grid_is_no_matrix(grid):
    assert Spectral(grid).shape == (9, 9)
