"""Products with even and odd eigenvectors, and the compiled product under them."""

import numpy as np
import pytest
import scipy.linalg

import harness
from harness import Problem, Spectral
from harness.compiled.products import padded, product
from harness.equation.eigenbasis import Frame, eigenframe
from harness.equation.mirror import Mirrored
from harness.equation.symmetry import with_exact_parity
from support import laplacian


def conduction(conductivity):
    """Between m points and two walls, from m + 1 conductivities."""
    differences = np.diff(np.eye(len(conductivity) + 1)[:, 1:-1], axis=0)
    return -(len(conductivity) ** 2) * differences.T * conductivity @ differences


def wells(m, barrier):
    return laplacian(m) - np.diag(barrier * (np.abs(np.arange(m) - (m - 1) / 2) < m / 4))


MIRRORED = {
    "Laplacian": laplacian(64),
    "odd m": laplacian(65),
    "rounded conductivities": conduction(1 + np.sin(np.linspace(0, np.pi, 71)) ** 2),
    "a full matrix in tiny units": -1e-30 * scipy.linalg.toeplitz(1 / np.arange(1.0, 68)),
    "two wells": wells(64, 100),
}
NOT_MIRRORED = {
    "a slight slope": conduction(1 + 1e-11 * np.arange(65)),
    "wells far apart": wells(64, 1e5),
    "two rods": scipy.linalg.block_diag(laplacian(32), laplacian(32)),
    "a Spectral": Spectral(*np.linalg.eigh(laplacian(64))),
}


@pytest.mark.parametrize(("rows", "inner", "columns"), [(1, 1, 1), (3, 5, 8), (4, 50, 50), (37, 69, 33)])
def test_the_product_of_whole_numbers_is_exact(rows, inner, columns):
    rng = np.random.default_rng(0)
    left, right = rng.integers(-99, 99, (rows, inner + 2)), rng.integers(-99, 99, (inner, columns))
    factor = padded(1.0 * right)
    product(1.0 * left, factor, (room := np.zeros((rows + 1, factor.shape[1])))[:-1])
    np.testing.assert_array_equal(room[:-1, :columns], left[:, :inner] @ right)
    product(1.0 * left, factor, room[:-1], picked := rng.permutation(inner + 2)[:inner].astype(np.uint32))
    np.testing.assert_array_equal(room[:-1, :columns], left[:, picked] @ right)
    assert not room[-1].any()


@pytest.mark.parametrize(
    "shapes",
    [
        [(2, 3), (3, 17), (2, 17)],
        [(2, 3), (3, 16), (2, 32)],
        [(2, 3), (3, 16), (3, 16)],
        [(2, 3), (4, 16), (2, 16)],
        [(2, 3), (3, 16), (2, 16), (2,)],
    ],
)
def test_a_product_that_does_not_fit_is_refused(shapes):
    with pytest.raises(ValueError, match="do not fit"):
        product(*map(np.ones, shapes[:3]), *(np.zeros(shape, np.uint32) for shape in shapes[3:]))


@pytest.mark.parametrize("shape", [(), (1,), (33,), (5, 15)])
@pytest.mark.parametrize("m", [1, 2, 7, 100])
def test_the_products_are_those_with_the_sines(m, shape):
    rng, j = np.random.default_rng(0), np.arange(1, m + 1)
    sines = np.sqrt(2 / (m + 1)) * np.sin(np.pi * (np.outer(j, rng.permutation(j)) % (2 * m + 2)) / (m + 1))
    basis, u = Mirrored(with_exact_parity(laplacian(m), sines)), rng.standard_normal((m, *shape)).T
    np.testing.assert_allclose(basis.into(u), u @ sines, rtol=0, atol=2e-14)
    np.testing.assert_allclose(basis.back(u), u @ sines.T, rtol=0, atol=2e-14)


@pytest.mark.parametrize("name", MIRRORED)
def test_exact_parity_leaves_an_eigenbasis(name):
    A = MIRRORED[name]
    frame = eigenframe(Problem(A=A, hurst=0.7))
    assert isinstance(frame.basis, Mirrored)
    Q = frame.basis.back(np.eye(len(A))).T
    np.testing.assert_allclose(Q.T @ Q, np.eye(len(A)), rtol=0, atol=2e-14)
    np.testing.assert_allclose(Q * frame.problem.A.eigenvalues @ Q.T, A, rtol=0, atol=2e-14 * np.abs(A).max())


@pytest.mark.parametrize("name", NOT_MIRRORED)
def test_a_parity_that_is_not_there_is_not_imposed(name):
    problem = Problem(A=NOT_MIRRORED[name], hurst=0.7)
    assert (frame := eigenframe(problem)).problem is not problem
    assert not isinstance(frame.basis, Mirrored)


@pytest.mark.parametrize("name", ["odd m", "rounded conductivities"])
def test_a_study_with_a_lopsided_drift_changes_by_rounding_alone(monkeypatch, name):
    x = np.linspace(0, 1, len(A := MIRRORED[name]))
    problem = Problem(A=A, f=lambda u: 9 * x * np.cos(np.roll(u, 1, axis=1)), u0=x**2, b=0.5, hurst=0.6, T=0.1)
    fast = harness.strong_order(problem, steps=[4, 8], paths=5)
    monkeypatch.setattr("harness.convergence.reference.eigenframe", Frame)
    np.testing.assert_allclose(fast.errors, harness.strong_order(problem, steps=[4, 8], paths=5).errors, rtol=1e-9)


def test_the_reference_and_the_levels_share_one_basis():
    """The scheme is exact for a constant f. Two bases, each right to rounding, would part by 1e-16 |A| T = 1e-9."""
    x = np.exp(np.linspace(-1, 1, 70))
    beam = Problem(A=-40 * laplacian(70) @ laplacian(70), f=lambda u: 0 * u + x, u0=x, hurst=0.7, T=1e-3)
    assert harness.strong_order(beam, steps=[4, 8], paths=2).errors.max() < 1e-13
