"""The matrix A with its basis, its propagators and their caches."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import EPS, Array, frozen, square_matrix
from harness.equation.bases import Axes, Columns, Eigenbasis
from harness.equation.propagators import Propagators, matrix_phi, scalar_phi
from harness.equation.spectral import USE_SPECTRAL, Matrix, Spectral, eigenvalues_in, entries, spectral, spectrum
from harness.equation.step import Action, Step, action
from harness.equation.symmetry import symmetric_part

WIDE = 256  # components, beyond which an (m, m) array leaves the cache, and nothing is done axis by axis
CACHED_NUMBERS = 2**23  # 64 MB of propagators per operator: a graded grid has a new h at each step
DENSE_COPIES = 12  # of a dense A in the least work on it: b, f, its basis and one step's propagators


class Modes(NamedTuple):
    """A basis that several matrices share, and the eigenvalues of each, (matrices, m)."""

    rates: Array
    basis: Eigenbasis


class Operator(ABC):
    """A copy starts with empty caches: a factorisation's last bits depend on the number of BLAS threads."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.m = matrix, matrix.shape[0]
        remember = lru_cache(maxsize=max(8, CACHED_NUMBERS // (6 * entries(matrix).size + 256)))
        self.propagators = remember(self._frozen_propagators)
        self.step = remember(self._step)
        self.resolvent = lru_cache(maxsize=1)(self._resolvent)

    def __reduce__(self) -> tuple[Any, ...]:
        return as_operator, (self.matrix,)

    def __copy__(self) -> "Operator":
        return type(self)(self.matrix)

    @abstractmethod
    def modes(self, *added: Matrix) -> Modes | None:
        """The modes of A, and of A + C for each C added; None unless they share an orthonormal eigenbasis."""

    @abstractmethod
    def _propagators(self, h: float) -> Propagators[Any]: ...

    @abstractmethod
    def _resolvent(self, h: float) -> Action:
        """(Id - hA)^-1."""

    @property
    @abstractmethod
    def eigenvalues(self) -> Any:
        """(m,), complex in general."""

    @property
    @abstractmethod
    def norm(self) -> float: ...

    @property
    @abstractmethod
    def least_norm(self) -> float:
        """|A| in the units of the components that make it smallest."""

    @property
    @abstractmethod
    def log_norm(self) -> float:
        """mu[A], the largest eigenvalue of (A + A^T)/2."""

    @property
    @abstractmethod
    def mixes_rates(self) -> bool:
        """Whether rounding a fast rate can move a slow one."""

    def plus(self, C: Matrix) -> "Operator":
        return as_operator(self.matrix + C) if entries(C).any() else self

    def _frozen_propagators(self, h: float) -> Propagators[Any]:
        with np.errstate(all="ignore"):  # callers report what is not finite
            return Propagators(*(x if isinstance(x, Spectral) else frozen(x) for x in self._propagators(h)))

    def _step(self, h: float) -> Step:
        exp, phi1, phi2 = self.propagators(h) if self.m <= WIDE else self._frozen_propagators(h)
        return Step(exp, h * phi1, h * phi2)


class Dense(Operator):
    """Any matrix. Its functions come from series and squaring."""

    matrix: Array

    def modes(self, *added: Matrix) -> Modes | None:
        return None

    def _propagators(self, h: float) -> Propagators[Array]:
        return matrix_phi(self.matrix * h)

    def _resolvent(self, h: float) -> Action:
        return action(np.linalg.inv(np.eye(self.m) - h * self.matrix).astype(float))

    @cached_property
    def eigenvalues(self) -> Any:
        return np.linalg.eigvals(self.matrix)

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.matrix, 2))

    @cached_property
    def least_norm(self) -> float:
        return perron_root(np.abs(self.matrix))

    @property
    def log_norm(self) -> float:
        return float(np.linalg.eigvalsh((self.matrix + self.matrix.T) / 2)[-1])

    @property
    def mixes_rates(self) -> bool:
        """In a triangular A it cannot."""
        return bool(np.triu(self.matrix, 1).any() and np.tril(self.matrix, -1).any())


class Symmetric(Dense):
    """A matrix that is symmetric, up to rounding. Its functions are those of its eigenvalues."""

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        values, Q = np.linalg.eigh(self.matrix / 2 + self.matrix.T / 2)
        return values, Q

    def modes(self, *added: Matrix) -> Modes | None:
        values, Q = self._eigen
        rates = [values]
        for C in (Q.T @ matrix @ Q for matrix in added):
            if np.abs(C - np.diag(np.diag(C))).max() > 4 * len(C) * EPS * np.abs(C).max():
                return None
            rates.append(values + np.diag(C))
        return Modes(np.array(rates), Axes() if np.array_equal(Q, np.eye(self.m)) else Columns(Q))

    def _propagators(self, h: float) -> Propagators[Array]:
        values, Q = self._eigen
        return Propagators(*((Q * phi) @ Q.T for phi in scalar_phi(values * h)))


class Diagonalised(Operator):
    """A `Spectral`, whose functions are Spectral too."""

    matrix: Spectral

    def modes(self, *added: Matrix) -> Modes | None:
        values, basis = spectrum(self.matrix)
        shifts = [shift for C in added if (shift := eigenvalues_in(C, basis)) is not None]
        return Modes(values + np.array([0 * values, *shifts]), basis) if len(shifts) == len(added) else None

    def _propagators(self, h: float) -> Propagators[Spectral]:
        values, basis = spectrum(self.matrix)
        return Propagators(*(spectral(phi, basis) for phi in scalar_phi(values * h)))

    def _resolvent(self, h: float) -> Action:
        values, basis = spectrum(self.matrix)
        return action(spectral(1 / (1 - h * values), basis))

    @property
    def eigenvalues(self) -> Array:
        return spectrum(self.matrix).values

    @property
    def norm(self) -> float:
        return float(np.abs(self.eigenvalues).max())

    @property
    def least_norm(self) -> float:
        return self.norm

    @property
    def log_norm(self) -> float:
        return float(self.eigenvalues.max())

    @property
    def mixes_rates(self) -> bool:
        return False


def as_operator(A: Any) -> Operator:
    if isinstance(A, Operator):
        return A
    if isinstance(A, Spectral):
        return Diagonalised(A)
    require_room_for_dense(min(getattr(A, "shape", ()), default=1))
    matrix = frozen(square_matrix("A", A))
    return Dense(matrix) if symmetric_part(matrix) is None else Symmetric(matrix)


def require_room_for_dense(m: int) -> None:
    require_memory(8 * DENSE_COPIES * m * m, f"work with A as a dense array, at m = {m},", USE_SPECTRAL)


def perron_root(matrix: Array) -> float:
    """The largest eigenvalue of a matrix with no negative entry."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())
