"""The matrix A with its basis, its propagators and their caches."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from harness.base.values import EPS, Array, frozen, square_matrix
from harness.equation.propagators import Propagators, matrix_phi, scalar_phi

Action = Callable[[Array], Array]  # a matrix, applied to the last axis

CACHED_NUMBERS = 2**23  # 64 MB of propagators per operator: a graded grid has a new h at each step


class Step(NamedTuple):
    """e^{Ah}, h phi1(Ah) and h phi2(Ah), acting on (paths, m)."""

    exp: Action
    h_phi1: Action
    h_phi2: Action


class Modes(NamedTuple):
    """Orthonormal `vectors` (m, m) that several matrices share, and the eigenvalues of each, (matrices, m)."""

    rates: Array
    vectors: Array


class Operator(ABC):
    """A copy starts with empty caches: a factorisation's last bits depend on the number of BLAS threads."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = frozen(matrix)
        remember = lru_cache(maxsize=max(8, CACHED_NUMBERS // (6 * matrix.size + 256)))
        self.propagators = remember(self._frozen_propagators)
        self.step = remember(self._step)
        self.resolvent = lru_cache(maxsize=1)(self._resolvent)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.matrix,)

    @abstractmethod
    def modes(self, *added: Array) -> Modes | None:
        """The modes of A, and of A + C for each C added; None unless they share an orthonormal eigenbasis."""

    @abstractmethod
    def _propagators(self, h: float) -> Propagators: ...

    @cached_property
    def norm(self) -> float:
        return float(np.linalg.norm(self.matrix, 2))

    @cached_property
    def least_norm(self) -> float:
        """|A| in the units of the components that make it smallest."""
        return perron_root(np.abs(self.matrix))

    @cached_property
    def eigenvalues(self) -> Any:
        """(m,), complex in general."""
        return np.linalg.eigvals(self.matrix)

    @property
    def log_norm(self) -> float:
        """mu[A], the largest eigenvalue of (A + A^T)/2."""
        return float(np.linalg.eigvalsh((self.matrix + self.matrix.T) / 2)[-1])

    @property
    def mixes_rates(self) -> bool:
        """Whether rounding a fast rate can move a slow one. In a triangular A it cannot."""
        return bool(np.triu(self.matrix, 1).any() and np.tril(self.matrix, -1).any())

    def plus(self, C: Array) -> "Operator":
        return as_operator(self.matrix + C) if C.any() else self

    def _frozen_propagators(self, h: float) -> Propagators:
        with np.errstate(all="ignore"):  # callers report what is not finite
            return Propagators(*map(frozen, self._propagators(h)))

    def _step(self, h: float) -> Step:
        exp, phi1, phi2 = self.propagators(h)
        return Step(action(exp), action(h * phi1), action(h * phi2))

    def _resolvent(self, h: float) -> Action:
        """(Id - hA)^-1."""
        return action(np.linalg.inv(np.eye(len(self.matrix)) - h * self.matrix).astype(float))


class Dense(Operator):
    """Any matrix. Its functions come from series and squaring."""

    def modes(self, *added: Array) -> None:
        return None

    def _propagators(self, h: float) -> Propagators:
        return matrix_phi(self.matrix * h)


class Spectral(Operator):
    """Q diag(values) Q^T. Its functions are those of its eigenvalues."""

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        values, Q = np.linalg.eigh(self.matrix)
        return values, Q

    def modes(self, *added: Array) -> Modes | None:
        values, Q = self._eigen
        rates = [values]
        for C in (Q.T @ matrix @ Q for matrix in added):
            if np.abs(C - np.diag(np.diag(C))).max() > 4 * len(C) * EPS * np.abs(C).max():
                return None
            rates.append(values + np.diag(C))
        return Modes(np.array(rates), Q)

    def _propagators(self, h: float) -> Propagators:
        values, Q = self._eigen
        return Propagators(*((Q * phi) @ Q.T for phi in scalar_phi(values * h)))


def as_operator(A: Any) -> Operator:
    if isinstance(A, Operator):
        return A
    matrix = square_matrix("A", A)
    return Spectral(matrix) if np.array_equal(matrix, matrix.T) else Dense(matrix)


def perron_root(matrix: Array) -> float:
    """The largest eigenvalue of a matrix with no negative entry."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def action(matrix: Array) -> Action:
    diagonal = np.diag(matrix).copy()
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal):
        return diagonal.__mul__
    return np.ascontiguousarray(matrix.T).__rmatmul__
