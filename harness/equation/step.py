"""The matrices of one step of an exponential scheme, as actions on states."""

from collections.abc import Callable
from functools import partial

import numpy as np

from harness.base.compiling import compiled, has_compiled
from harness.base.values import Array
from harness.equation.bases import Axes
from harness.equation.spectral import Matrix, Spectral, spectrum

Action = Callable[[Array], Array]  # a matrix, applied to the last axis


class Step:
    """e^{Ah}, h phi1(Ah) and h phi2(Ah), acting on (paths, m)."""

    def __init__(self, exp: Matrix, h_phi1: Matrix, h_phi2: Matrix) -> None:
        self.exp, self.h_phi1, self.h_phi2 = map(action, (exp, h_phi1, h_phi2))
        self._diagonals = [diagonal for diagonal in map(_diagonal, (exp, h_phi1)) if diagonal is not None]

    def euler(self, V: Array, slope: Array, I: Array) -> Array:
        """e^{Ah} V + h phi1(Ah) slope + I."""
        if V.shape != I.shape or not self._compiles(V.shape):
            return self.exp(V) + self.h_phi1(slope) + I
        following = np.empty(V.shape)
        compiled(_euler)(*self._diagonals, V.ravel(), slope.ravel(), I.ravel(), following.ravel())
        return following

    def flat_euler(self, shape: tuple[int, ...]) -> Callable[[Array, Array, Array, Array], None]:
        """The same on raveled arrays, into a fourth."""

        def plain(V: Array, slope: Array, I: Array, out: Array) -> None:
            out[:] = self.euler(V.reshape(shape), slope.reshape(shape), I.reshape(shape)).ravel()

        return partial(compiled(_euler), *self._diagonals) if self._compiles(shape) else plain

    def carried(self, kicks: Array) -> Array | None:
        """Σ_j e^{Ah (r - 1 - j)} kicks[:, j] from (n, r, paths, m), if one loop can give that."""
        if not self._compiles(kicks.shape[2:]) or not kicks.flags.c_contiguous:
            return None
        flat, sums = kicks.reshape(*kicks.shape[:2], -1), np.empty((len(kicks), *kicks.shape[2:]))
        compiled(_carry)(np.tile(self._diagonals[0], kicks.shape[2]), flat, sums.reshape(len(sums), -1))
        return sums

    def _compiles(self, shape: tuple[int, ...]) -> bool:
        """If the compiler is loaded anyway, one loop gives the same bits."""
        fits = len(self._diagonals) == 2 and shape[1:] == self._diagonals[0].shape
        return fits and has_compiled()


def action(matrix: Matrix) -> Action:
    if (diagonal := _diagonal(matrix)) is not None:
        return diagonal.__mul__
    return (matrix if isinstance(matrix, Spectral) else np.ascontiguousarray(matrix.T)).__rmatmul__


def _diagonal(matrix: Matrix) -> Array | None:
    if isinstance(matrix, Spectral):
        values, basis = spectrum(matrix)
        return values.copy() if isinstance(basis, Axes) else None
    values, square = np.diag(matrix).copy(), matrix.shape[0] == matrix.shape[1]
    return values if square and np.count_nonzero(matrix) == np.count_nonzero(values) else None


def _euler(exp: Array, h_phi1: Array, V: Array, slope: Array, I: Array, out: Array) -> None:
    m = len(exp)
    if m == 1:
        for k in range(len(out)):
            out[k] = exp[0] * V[k] + h_phi1[0] * slope[k] + I[k]
        return
    for first in range(0, len(out), m):
        v, s, i, row = V[first:], slope[first:], I[first:], out[first:]
        for j in range(m):
            row[j] = exp[j] * v[j] + h_phi1[j] * s[j] + i[j]


def _carry(exp: Array, kicks: Array, sums: Array) -> None:
    for k in range(len(sums)):
        row = sums[k]
        for i in range(len(exp)):
            row[i] = kicks[k, 0, i]
        for j in range(1, kicks.shape[1]):
            for i in range(len(exp)):
                row[i] = exp[i] * row[i] + kicks[k, j, i]
