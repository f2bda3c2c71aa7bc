"""A symmetric matrix that is held as its eigenvalues and their basis."""

import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import Array, Record, fill, frozen, real_array, shown, unknown
from harness.equation.bases import Axes, Columns, Eigenbasis, Sines
from harness.errors import BadInput

ORTHOGONAL = 1e-11  # the largest entry of Q^T Q - Id
USE_SPECTRAL = (
    'A symmetric A fits as harness.Spectral(eigenvalues, basis="sine"), or with its own basis; '
    "and b as a number, or as harness.Spectral(weights, basis) in the same basis."
)


class Spectrum(NamedTuple):
    values: Array  # (m,)
    basis: Eigenbasis


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Spectral(Record):
    """Q diag(eigenvalues) Q^T, for A, b or the C of `Linear`. No (m, m) array is formed unless Q is one.

    eigenvalues  (m,); or with the shape of a grid in more dimensions, whose states are `grid.ravel()`
    basis        "sine" for the orthonormal DST-I along each axis, None for Q = Id, or an orthogonal Q (m, m)

    `u @ S.T` and `S @ u` give arrays. A multiple of it is Spectral, and so are sums and products in one basis.
    `toarray()` forms the matrix, and so does any other use as an array.
    """

    eigenvalues: Array
    basis: str | Array | None
    _spectrum: Spectrum
    __array_priority__ = 1000  # an array on the left leaves the product to this class

    def __init__(self, eigenvalues: Any, basis: Any = "sine") -> None:
        values = real_array("eigenvalues", eigenvalues)
        if not values.ndim or not values.size:
            raise BadInput(f"eigenvalues must have shape (m,), or that of a grid, got shape {values.shape}")
        if _is_a_banded_matrix(values):
            raise BadInput(
                f"eigenvalues must not be a matrix, got a diagonal or tridiagonal one of shape {values.shape}. Give "
                "its eigenvalues as a vector: np.diag(matrix), if it is diagonal. If it is meant as a grid, add an "
                "axis of length 1."
            )
        self._hold(values.ravel(), _as_basis(basis, values.shape))

    def _hold(self, values: Array, basis: Eigenbasis) -> None:
        given = frozen(basis.Q) if isinstance(basis, Columns) else "sine" if isinstance(basis, Sines) else None
        shape = basis.shape if isinstance(basis, Sines) else values.shape
        fill(self, eigenvalues=values.reshape(shape), basis=given, _spectrum=Spectrum(frozen(values), basis))

    @property
    def shape(self) -> tuple[int, int]:
        return self.eigenvalues.size, self.eigenvalues.size

    @property
    def T(self) -> "Spectral":
        return self

    def toarray(self) -> Array:
        """The (m, m) matrix, which is costly."""
        require_memory(32 * self.shape[0] ** 2, f"a Spectral with m = {self.shape[0]} as a dense array")
        matrix = np.eye(self.shape[0]) @ self
        return np.asarray((matrix + matrix.T) / 2)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self.toarray().astype(dtype or float, copy=False)

    def __rmatmul__(self, u: Any) -> Array:
        (values, basis), u = self._spectrum, np.asarray(u)
        if u.shape[-1:] != values.shape:
            raise BadInput(f"a Spectral of shape {self.shape} cannot be multiplied with an array of shape {u.shape}")
        if np.iscomplexobj(u):
            return np.asarray(u.real @ self + 1j * (u.imag @ self))
        if _is_constant(values):
            return np.asarray(u * values)
        return basis.back(basis.into(u.astype(float, copy=False)) * values)

    def __matmul__(self, other: Any) -> Any:
        if shared := _in_one_basis(self, other):
            return spectral(shared[0] * shared[1], shared[2])
        u = np.asarray(other)
        return u @ self if u.ndim < 2 else (u.swapaxes(-1, -2) @ self).swapaxes(-1, -2)

    def __add__(self, other: Any) -> Any:
        if shared := _in_one_basis(self, other):
            return spectral(shared[0] + shared[1], shared[2])
        return self.toarray() + np.asarray(other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, numbers.Real) or getattr(other, "shape", None) == ():
            return spectral(float(other) * self._spectrum.values, self._spectrum.basis)
        return self.toarray() * np.asarray(other)

    def __truediv__(self, other: Any) -> Any:
        return self * np.divide(1.0, other)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def __repr__(self) -> str:
        values, basis = self.eigenvalues, "Q" if isinstance(self.basis, np.ndarray) else repr(self.basis)
        return f"<Spectral: m = {values.size}, eigenvalues {values.min():g} to {values.max():g}, basis {basis}>"


Matrix = Array | Spectral


def spectral(values: Array, basis: Eigenbasis) -> Spectral:
    """From values (m,) that need no check."""
    made = object.__new__(Spectral)
    made._hold(values, basis)
    return made


def spectrum(matrix: Spectral) -> Spectrum:
    return matrix._spectrum


def entries(matrix: Matrix) -> Array:
    """The numbers that it is held as: (m, M), or its eigenvalues as (m, 1)."""
    return matrix._spectrum.values[:, None] if isinstance(matrix, Spectral) else matrix


def row_lengths(matrix: Spectral) -> Array:
    values, basis = matrix._spectrum
    unit = np.abs(values).max() or 1.0
    return np.asarray(unit * np.sqrt(basis.diagonal(np.square(values / unit)).clip(0)))


def eigenvalues_in(matrix: Matrix, basis: Eigenbasis) -> Array | None:
    """If the matrix is diagonal in this basis by its form alone, as a multiple of the identity is in any."""
    if isinstance(matrix, Spectral):
        values, own = matrix._spectrum
        return values if own == basis or _is_constant(values) else None
    values = np.diag(matrix)
    scalar = matrix.shape[0] == matrix.shape[1] and np.count_nonzero(matrix) == np.count_nonzero(values)
    return values if scalar and _is_constant(values) else None


def like(A: Matrix, given: Matrix) -> Matrix:
    """A number as that multiple of the identity. It and a Spectral are dense beside a dense A."""
    if isinstance(given, Spectral):
        return given if isinstance(A, Spectral) or given.shape != A.shape else given.toarray()
    if given.ndim:
        return given
    if isinstance(A, Spectral):
        return spectral(np.full(A.shape[0], given), A._spectrum.basis)
    return given * np.eye(len(A))


def as_matrix(name: str, value: Any) -> Matrix:
    return value if isinstance(value, Spectral) else real_array(name, value)


def _is_a_banded_matrix(values: Array) -> bool:
    """The values on a square grid have the same shape, but do not vanish away from its diagonal."""
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        return False
    band = 1 if len(values) > 2 else 0
    outside = np.triu(values, band + 1).any() or np.tril(values, -band - 1).any()
    return bool(not outside and np.count_nonzero(np.diag(values)) >= max(2, len(values) - 1))


def _is_constant(values: Array) -> bool:
    return bool(values[0] == values[-1] and (values == values[0]).all())


def _in_one_basis(first: Spectral, second: object) -> tuple[Array, Array, Eigenbasis] | None:
    if isinstance(second, Spectral) and first.shape == second.shape:
        for basis in first._spectrum.basis, second._spectrum.basis:
            if (a := eigenvalues_in(first, basis)) is not None and (b := eigenvalues_in(second, basis)) is not None:
                return a, b, basis
    return None


def _as_basis(basis: Any, shape: tuple[int, ...]) -> Eigenbasis:
    if basis is None:
        return Axes()
    if isinstance(basis, str):
        if basis != "sine":
            raise unknown("basis", basis, ["sine"])
        return Sines(shape)
    Q, m = real_array("basis", basis), int(np.prod(shape))
    if Q.shape != (m, m):
        raise BadInput(f'basis must be None, "sine" or a matrix of shape (m, m) = {(m, m)}, got {shown(Q)}')
    if not (defect := np.abs(Q.T @ Q - np.eye(m)).max()) <= ORTHOGONAL:
        raise BadInput(f"basis must be orthogonal to {ORTHOGONAL:g}, but Q^T Q is {defect:.2g} from the identity")
    return Columns(Q)
