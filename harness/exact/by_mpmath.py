"""The constants of (A4) once more, by mpmath, each at the time at which it is largest.

For a normal A, a function's norm is its largest value on the eigenvalues. Float64 picks those that may give it, and
mpmath computes each as the Rayleigh quotient v* A v / v* v, which squares the error of v. Any other A goes through
`mpmath.expm`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from harness.base.values import Array
from harness.equation.spectral import Matrix, Spectral
from harness.exact import scan
from harness.exact.precise import context

DIGITS = 40  # twice those of float64, which a Rayleigh quotient needs; expm adds its own for the squarings
LARGEST_EXPONENTIATED = 32  # rows of a non-normal A, which take some seconds
MOST_ENTRIES = 512**2  # that are not zero, of a normal A
CANDIDATES = 3  # eigenvalues, among which float64 may not tell the best


class ByMpmath(NamedTuple):
    """NaN where A is beyond the limits above."""

    smoothing: float = math.nan
    phi: float = math.nan
    growth: float = math.nan


def of_normal(A: Matrix, smoothing_time: float, phi_time: float, span: float) -> ByMpmath:
    if not isinstance(A, Spectral) and np.count_nonzero(A) > MOST_ENTRIES:
        return ByMpmath()
    eigenvalues = _Eigenvalues(A)
    mp = eigenvalues.mp
    smoothing = eigenvalues.largest(smoothing_time, lambda z: z * np.exp(z), lambda z: z * mp.exp(z))
    phi = eigenvalues.largest(phi_time, lambda z: np.expm1(z) / z, lambda z: mp.expm1(z) / z if z else 1)
    return ByMpmath(smoothing, phi, eigenvalues.growth(span))


def of_any(A: Array, smoothing_time: float, phi_time: float, span: float) -> ByMpmath:
    growth = _Eigenvalues(A / 2 + A.T / 2, A).growth(span) if np.count_nonzero(A) <= MOST_ENTRIES else math.nan
    if len(A) > LARGEST_EXPONENTIATED:
        return ByMpmath(growth=growth)
    return ByMpmath(_smoothing(A, smoothing_time), _phi(A, phi_time) if phi_time else 1.0, growth)


def _smoothing(A: Array, t: float) -> float:
    """The spectral norm is taken in float64, which changes it by only 1e-16."""
    mp = context(DIGITS // 2)
    At = mp.matrix(A.tolist()) * t
    matrix = At * mp.expm(At)
    size = max(map(abs, matrix))
    return float(size * np.linalg.norm(np.array((matrix / size).tolist(), dtype=float), 2))


def _phi(A: Array, t: float) -> float:
    """Along the v that it stretches most. phi1(At) v is in the last column of expm([[At, v], [0, 0]])."""
    mp, m = context(DIGITS // 2), len(A)
    v = mp.matrix(scan.direction("phi", A, t).tolist())
    bordered = mp.zeros(m + 1)
    bordered[:m, :m], bordered[:m, m] = mp.matrix(A.tolist()) * t, v
    return float(mp.norm(mp.expm(bordered)[:m, m]) / mp.norm(v))


class _Eigenvalues:
    """Of a normal matrix. The quotients are taken with `exact`, if that is given: it has the same symmetric part."""

    def __init__(self, matrix: Matrix, exact: Array | None = None) -> None:
        self.mp, self._matrix, self._vectors = context(DIGITS), matrix if exact is None else exact, None
        if isinstance(matrix, Spectral):
            self._rough = matrix.eigenvalues.ravel()
        elif np.array_equal(matrix, matrix.T):
            self._rough, self._vectors = np.linalg.eigh(matrix)
        else:
            triangle, self._vectors = scipy.linalg.schur(matrix, output="complex")
            self._rough = np.diag(triangle)

    def largest(self, t: float, rough: Callable[[Any], Any], precise: Callable[[Any], Any]) -> float:
        """Of |F(λt)|, where F is given both for NumPy and for mpmath."""
        with np.errstate(all="ignore"):
            candidates = np.argsort(np.abs(rough(self._rough * t)))[-CANDIDATES:] if t else [0]
        return float(max(abs(precise(self._precise(j) * t)) for j in candidates))

    def growth(self, span: float) -> float:
        mu = self._precise(int(np.argmax(self._rough.real))).real
        return float(self.mp.exp(max(mu, 0) * span))

    def _precise(self, j: int) -> Any:
        mp = self.mp
        if self._vectors is None:
            return mp.mpf(float(self._rough[j]))
        v = [mp.convert(entry) for entry in self._vectors[:, j].tolist()]
        image = [mp.fdot((float(row[k]), v[k]) for k in np.flatnonzero(row)) for row in np.asarray(self._matrix)]
        return mp.fdot(image, v, conjugate=True) / mp.fdot(v, v, conjugate=True)
