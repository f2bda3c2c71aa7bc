"""Ball arithmetic, by python-flint: each number comes with a radius that is sure to hold the true one."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from harness.base.values import Array
from harness.errors import Unsupported

BITS, MOST_BITS = 128, 8192
LARGEST_EXPONENT = 2000
TIGHT = 1e-12  # relative radius of a result
BY_VECTOR = 6  # of the last squarings, which are cheaper as 64 products with the vector
ROWS = 256  # of a large matrix that are held as balls at once


class Range(NamedTuple):
    """Rigorous bounds."""

    low: float = 0.0
    high: float = math.inf


def above(x: Any) -> float:
    top = float(x.upper()) if x.is_finite() else math.inf
    return top if top == math.inf or arb(top) >= x else math.nextafter(top, math.inf)


def below(x: Any) -> float:
    return min(-above(-x), sys.float_info.max)


def capped(exponent: Any) -> Any:
    """Its exponential is beyond the float range either way, but that of a huge one is no finite ball."""
    return arb(LARGEST_EXPONENT) if exponent > LARGEST_EXPONENT else exponent


def balls(array: Any) -> Any:
    return arb_mat(np.reshape(array, (len(array), -1)).tolist())


def floats(matrix: Any) -> Array:
    return np.array(matrix.entries(), dtype=float).reshape(matrix.nrows(), -1)


def length(matrix: Any) -> Any:
    """The Frobenius norm."""
    return (matrix.transpose() * matrix).trace().nonnegative_part().sqrt().nonnegative_part()


def times(A: Array, V: Any) -> Any:
    """A V, for a large A."""
    return arb_mat([row for first in range(0, len(A), ROWS) for row in (balls(A[first : first + ROWS]) * V).tolist()])


def stretch(name: str, A: Array, t: float, v: Array) -> Any:
    """|F v|/|v|, which is at most |F|, for F = t A e^{At} ("smoothing") or phi1(At) ("phi")."""
    bits, m = BITS, len(A)
    while bits <= MOST_BITS:
        with ctx.workprec(bits):
            Z, V = balls(A) * t, balls(v)
            if name == "smoothing":
                image = Z * _exponential_times(Z, V)
            else:  # phi1(Z) v stands in the last column of the exponential of [[Z, v], [0, 0]]
                bordered = balls(np.pad(A, (0, 1))) * t + balls(np.outer(np.append(v, 0), np.eye(1, m + 1, m)))
                image = arb_mat(_exponential_times(bordered, balls(np.eye(m + 1, 1, -m))).tolist()[:m])
            if (found := length(image) / length(V)).is_finite() and found.rad() <= TIGHT * found.mid():
                return found
        bits *= 2
    raise Unsupported(f"e^{{At}} at t = {t:g} is too ill-conditioned to be enclosed with {MOST_BITS} bits")


def _exponential_times(Z: Any, V: Any) -> Any:
    squarings = max(0, math.frexp(float(np.abs(floats(Z)).sum(axis=1).max()))[1])
    E, ones = (Z * arb(2) ** -squarings).exp(), balls(np.ones((Z.nrows(),) * 2))
    for _ in range(squarings - BY_VECTOR):
        # Entries far below the largest are rounded to its last digit: with many sizes, a product is slow.
        shift = ones * max(x.abs_upper() for x in E.entries())
        E = E + shift - shift
        E = E * E
    for _ in range(2 ** min(squarings, BY_VECTOR)):
        V = E * V
    return V
