"""The matrix exponential and the phi functions in mpmath, right to the digits asked."""

from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from harness.base.values import count, square_matrix
from harness.errors import BadInput, Unsupported

GUARD_DIGITS = 10
NEGLIGIBLE_DIGITS = 700  # an entry this far below the largest, beyond the float range, may be a cancelled zero
MOST_DOUBLINGS = 9


def context(digits: int) -> Any:
    """A private mpmath context, so that the global precision is never touched."""
    private = mpmath.MPContext()
    private.dps = digits
    return private


def expm(A: Any, digits: int = 50) -> Any:
    """e^A as an mpmath matrix. See `phi` for the accuracy."""
    return phi(0, A, digits)


def phi(k: int, A: Any, digits: int = 50) -> Any:
    """phi_k(A), the sum of A^j/(j+k)! over j >= 0, as an mpmath matrix.

    The working precision doubles until two runs agree to `digits` digits in every entry. Floats in A count
    as the binary numbers that they are; pass mpmath numbers or fractions for others.
    """
    k, digits = count("k", k, least=0), count("digits", digits)
    entries = _entries(A)
    previous = None
    for doubling in range(MOST_DOUBLINGS + 1):
        ctx = context(digits + GUARD_DIGITS + 20 * (2**doubling - 1))
        current = phi_at_working_precision(ctx, k, ctx.matrix([[_converted(ctx, x) for x in row] for row in entries]))
        if previous is not None:
            floor = max(map(abs, current)) * ctx.mpf(10) ** -NEGLIGIBLE_DIGITS
            allowed = ctx.mpf(10) ** -(digits + 2)
            pairs = zip(current, previous, strict=True)
            if all(abs(x - ctx.convert(y)) <= allowed * max(abs(x), floor) for x, y in pairs):
                return mpmath.matrix([[mpmath.mp.make_mpf(x._mpf_) for x in row] for row in current.tolist()])
        previous = current
    raise Unsupported(f"phi_{k}(A) did not settle to {digits} digits within {ctx.dps} working digits")


def phi_at_working_precision(ctx: Any, k: int, A: Any) -> Any:
    """The top right block of the exponential of [[A, I, 0, ...], [0, 0, I, ...], ...], with k + 1 block rows."""
    m = A.rows
    augmented = ctx.zeros((k + 1) * m)
    augmented[:m, :m] = A
    for i in range(k * m):
        augmented[i, i + m] = 1
    return ctx.expm(augmented)[:m, k * m :]


def _entries(A: Any) -> list[list[Any]]:
    """Checked as floats; used with all their digits."""
    table = np.array(A.tolist(), dtype=object) if isinstance(A, mpmath.matrix) else _as_objects(A)
    if not any(hasattr(x, "_mpf_") or hasattr(x, "_mpc_") or isinstance(x, Fraction) for x in table.flat):
        return list(square_matrix("A", A).tolist())
    size = len(square_matrix("A", np.array([_as_float(x) for x in table.flat], dtype=object).reshape(table.shape)))
    return list(table.reshape(size, size).tolist())


def _as_objects(A: Any) -> Any:
    try:
        return np.array(A, dtype=object)
    except ValueError:  # ragged, which the check as floats will say
        return np.empty(0, dtype=object)


def _as_float(entry: Any) -> Any:
    if hasattr(entry, "_mpc_"):
        raise BadInput(f"A must be real, got the entry {entry}")
    return float(entry) if hasattr(entry, "_mpf_") else entry


def _converted(ctx: Any, entry: Any) -> Any:
    return ctx.mpf(entry.numerator) / entry.denominator if isinstance(entry, Fraction) else entry
