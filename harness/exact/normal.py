"""t|A e^{At}| for a normal A. It is the largest t|λ| e^{t Re λ}, which peaks at t = -1/Re λ."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from flint import acb, arb, fmpz_mat

from harness.base.values import Array
from harness.exact.balls import Range, above, below, capped
from harness.exact.spectra import eigenvalue_near, radius


class Peak(NamedTuple):
    """A supremum, the time at which it is reached, and rigorous bounds; the lower one holds at that time."""

    value: float
    time: float
    bounds: Range


def of_eigenvalues(values: Array, span: float) -> Peak:
    """Real ones, known exactly. The peak grows with |λ| on each side of 0, so only the two ends count."""
    ends = [float(values.min()), float(values.max())]
    best = max((_reached(acb(end), arb(0), span) for end in ends), key=lambda peak: peak.value)
    return best._replace(bounds=Range(best.bounds.low, max(_real_height(end, span) for end in ends)))


def of_symmetric(A: Array, span: float, top: float) -> Peak:
    """No eigenvalue is above `top`. Beside a far faster one, a residual cannot show that of a slow one."""
    values, Q = np.linalg.eigh(A)
    best = max((_reached(*eigenvalue_near(A, Q[:, j]), span) for j in (0, -1)), key=lambda peak: peak.bounds.low)
    r = radius(A, values, Q)
    ends = below(arb(values[0]) - r), min(above(arb(values[-1]) + r), top)
    high = max(_real_height(end, span) for end in ends)
    return best._replace(bounds=Range(best.bounds.low, high))


def of_normal(A: Array, span: float) -> Peak:
    triangle, Q = scipy.linalg.schur(A, output="complex")
    r = radius(A, values := np.diag(triangle), Q)
    heights = [_height(abs(acb(x)) + r, above(arb(x.real) + r), span) for x in values.tolist()]
    lows = [_reached(acb(x), arb(r), span).bounds.low for x in values.tolist()]
    best = _reached(*eigenvalue_near(A, Q[:, np.argmax(lows)]), span)
    return best._replace(bounds=Range(best.bounds.low, max(heights)))


def is_normal(A: Array) -> bool:
    """Whether A A^T = A^T A exactly: a commutator of 1e-16 can hide a departure from normality of 1e-8."""
    scaled = A / np.abs(A).max()
    if not np.allclose(scaled @ scaled.T, scaled.T @ scaled, rtol=0, atol=1e-10):
        return False
    ratios = [x.as_integer_ratio() for x in A.ravel().tolist()]
    common = max(denominator for _, denominator in ratios)
    whole = fmpz_mat(len(A), len(A), [top * (common // bottom) for top, bottom in ratios])
    return bool(whole * whole.transpose() == whole.transpose() * whole)


def _reached(eigenvalue: Any, distance: Any, span: float) -> Peak:
    """By an eigenvalue within this distance."""
    t = -1 / rate if (rate := float(eigenvalue.real)) * span < -1 else span
    least = (abs(eigenvalue) - distance) * t * capped((eigenvalue.real - distance) * t).exp()
    return Peak(
        float(abs(eigenvalue) * t * capped(eigenvalue.real * t).exp()), t, Range(max(below(least), 0), math.inf)
    )


def _height(size: Any, rate: float, span: float) -> float:
    """At least the supremum of t size e^{rate t}."""
    exponent = arb(rate) * span
    return above(size / -rate / arb.const_e() if exponent < -1 else size * span * exponent.exp())


def _real_height(eigenvalue: float, span: float) -> float:
    return _height(arb(abs(eigenvalue)), eigenvalue, span)
