"""The matrices of one step of an exponential scheme, as actions on states."""

from collections.abc import Callable
from functools import partial

import numpy as np

from harness.base.values import Array
from harness.equation.bases import Axes
from harness.equation.spectral import Matrix, Spectral, spectrum

Action = Callable[[Array], Array]  # a matrix, applied to the last axis


class Step:
    """e^{Ah}, h phi1(Ah) and h phi2(Ah), acting on (paths, m)."""

    def __init__(self, exp: Matrix, h_phi1: Matrix, h_phi2: Matrix) -> None:
        self.exp, self.h_phi1, self.h_phi2 = map(action, (exp, h_phi1, h_phi2))


def action(matrix: Matrix) -> Action:
    if (diagonal := _diagonal(matrix)) is not None:
        alike = (diagonal == diagonal[0]).all()  # NumPy multiplies by one number faster than by a row
        return partial(np.multiply, float(diagonal[0]) if alike else diagonal)
    return (matrix if isinstance(matrix, Spectral) else np.ascontiguousarray(matrix.T)).__rmatmul__


def _diagonal(matrix: Matrix) -> Array | None:
    if isinstance(matrix, Spectral):
        values, basis = spectrum(matrix)
        return values.copy() if isinstance(basis, Axes) else None
    values, square = np.diag(matrix).copy(), matrix.shape[0] == matrix.shape[1]
    return values if square and np.count_nonzero(matrix) == np.count_nonzero(values) else None
