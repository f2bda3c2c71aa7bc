"""The constants of assumption (A4). Float64 finds where a supremum lies; mpmath gives its value."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from harness.base.floats import usual_errors
from harness.base.values import Array, number, square_matrix
from harness.equation.problem import LARGEST_STIFFNESS
from harness.errors import BadInput, Unsupported
from harness.exact import scan
from harness.exact.precise import context, phi_at_working_precision

DIGITS = 25  # mpmath's expm adds its own guard digits for the squarings
LARGEST_MATRIX = 128  # rows of a matrix that mpmath exponentiates: a minute or two
SCAN_AGREEMENT = 1e-7  # if float64 is further than this from mpmath at the peak, it may have missed the peak


@dataclass(frozen=True)
class A4Constants:
    """Suprema over t in (0, span], and the times at which they are reached (0 for a limit as t -> 0)."""

    smoothing: float
    """sup t |A e^{At}|"""
    smoothing_time: float
    phi: float
    """sup |phi1(At)|"""
    phi_time: float
    log_norm: float
    """mu[A], the largest eigenvalue of (A + A^T)/2"""
    growth: float
    """sup e^{mu[A] t}; inf past the float range"""
    growth_time: float
    norm: float
    """|A|"""
    span: float

    @property
    def L(self) -> float:
        """The least L for which both inequalities of (A4) hold."""
        return max(self.smoothing, self.phi)


@usual_errors
def a4_constants(A: Any, span: float) -> A4Constants:
    """The constants of (A4) for the matrix A over (0, span], to 1e-8, in the spectral norm."""
    A, span = square_matrix("A", A), number("span", span, above=0)
    if (stiffness := float(np.abs(A).max()) * span) > LARGEST_STIFFNESS:
        raise BadInput(f"A times span must be below {LARGEST_STIFFNESS:g}, got {stiffness:g}")
    ctx = context(DIGITS)
    mu = _rayleigh(ctx, A, np.linalg.eigh(A / 2 + A.T / 2)[1][:, -1]).real
    symmetric = np.array_equal(A, A.T)
    smoothing = normal_smoothing(ctx, A, span) if symmetric or _is_normal(A) else general_smoothing(ctx, A, span)
    if mu <= 0:  # |phi1(At)| is at most the mean of |e^{As}| <= 1, and tends to 1
        phi = 0.0, 1.0
    elif symmetric:
        phi = span, float(ctx.expm1(mu * span) / (mu * span))
    else:
        phi = general_phi(ctx, A, span)
    return A4Constants(
        smoothing=smoothing[1],
        smoothing_time=smoothing[0],
        phi=phi[1],
        phi_time=phi[0],
        log_norm=float(mu),
        growth=float(ctx.exp(max(mu, 0) * span)),
        growth_time=span if mu > 0 else 0.0,
        norm=float(np.linalg.norm(A, 2)),
        span=span,
    )


def normal_smoothing(ctx: Any, A: Array, span: float) -> tuple[float, float]:
    """For a normal A, t|A e^{At}| is the largest t|λ| e^{t Re λ}, which peaks at t = -1/Re λ."""

    def peak(eigenvalue: Any) -> tuple[Any, Any]:
        t = -1 / eigenvalue.real if eigenvalue.real * span < -1 else ctx.mpf(span)
        return t * abs(eigenvalue) * ctx.exp(eigenvalue.real * t), t

    if np.array_equal(A, A.T):
        eigenvalues, vectors = np.linalg.eigh(A)
    else:
        triangle, vectors = scipy.linalg.schur(A, output="complex")
        eigenvalues = np.diag(triangle)
    best = max(range(len(A)), key=lambda j: peak(ctx.mpc(complex(eigenvalues[j]))))
    value, t = peak(_rayleigh(ctx, A, vectors[:, best]))
    return float(t), float(value)


def general_smoothing(ctx: Any, A: Array, span: float) -> tuple[float, float]:
    _require_size(len(A), A)
    t, estimate = scan.peak(scan.smoothing, A, span)
    At = ctx.matrix(A.tolist()) * t
    return t, _confirmed(ctx, At * ctx.expm(At), estimate)


def general_phi(ctx: Any, A: Array, span: float) -> tuple[float, float]:
    _require_size(2 * len(A), A)
    t, estimate = scan.peak(scan.phi_norm, A, span)
    value = _confirmed(ctx, phi_at_working_precision(ctx, 1, ctx.matrix(A.tolist()) * t), estimate)
    return (t, value) if value > 1 else (0.0, 1.0)


def _require_size(rows: int, A: Array) -> None:
    if rows > LARGEST_MATRIX:
        raise Unsupported(
            f"(A4) for this non-normal A with m = {len(A)} needs an mpmath exponential of {rows} rows; "
            f"the limit is {LARGEST_MATRIX}. Check smaller members of its family."
        )


def _confirmed(ctx: Any, matrix: Any, estimate: float) -> float:
    """The spectral norm, which rounding the entries to float64 changes by only 1e-16."""
    size = max(map(abs, matrix))
    value = float(size * np.linalg.norm(np.array((matrix / size).tolist(), dtype=float), 2))
    if math.isinf(estimate) and value > 1e250:
        return math.inf
    if not math.isclose(value, estimate, rel_tol=SCAN_AGREEMENT):
        raise Unsupported(
            f"e^{{At}} is too ill-conditioned for a float64 scan to locate the supremum: it found "
            f"{estimate:.10g} where mpmath gives {value:.10g}"
        )
    return value


def _rayleigh(ctx: Any, A: Array, vector: Array) -> Any:
    """v* A v / v* v, whose error as an eigenvalue of a normal matrix is the square of the vector's."""
    v = [ctx.convert(x) for x in vector.tolist()]
    Av = [ctx.fdot((float(row[j]), v[j]) for j in np.flatnonzero(row)) for row in A]
    return ctx.fdot(Av, v, conjugate=True) / ctx.fdot(v, v, conjugate=True)


def _is_normal(A: Array) -> bool:
    """Whether A A^T = A^T A exactly: a commutator of 1e-16 can hide a departure from normality of 1e-8."""
    scaled = A / np.abs(A).max()
    if not np.allclose(scaled @ scaled.T, scaled.T @ scaled, rtol=0, atol=1e-10):
        return False
    ratios = [x.as_integer_ratio() for x in A.ravel().tolist()]
    common = max(denominator for _, denominator in ratios)
    whole = np.array([top * (common // bottom) for top, bottom in ratios], dtype=object).reshape(A.shape)
    return bool(np.array_equal(whole @ whole.T, whole.T @ whole))
