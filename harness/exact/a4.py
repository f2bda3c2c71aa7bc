"""The constants of assumption (A4). Float64 finds each supremum; ball arithmetic bounds it; mpmath repeats it."""

import math
import threading
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from flint import arb, ctx

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import Array, number, square_matrix
from harness.equation.problem import LARGEST_STIFFNESS
from harness.equation.spectral import USE_SPECTRAL, Spectral, entries
from harness.equation.symmetry import symmetric_part
from harness.errors import BadInput, Unsupported
from harness.exact import balls, by_mpmath, normal, scan, spectra
from harness.exact.balls import Range, above, below, capped
from harness.exact.by_mpmath import ByMpmath
from harness.exact.enclosure import enclose
from harness.exact.normal import Peak

LARGEST_MATRIX = 512  # rows of a non-normal A
LARGEST_ENCLOSED = 32  # rows, for an upper bound
LARGEST_ENTRY = 1e300  # so that sums of entries stay in the float range
OVERFLOWED = 1e250  # from here on, a value that float64 took for inf counts as that
AGREEMENT = 1e-7  # if float64 is further than this from the value at the peak, it may have missed the peak
NEGLIGIBLE = 1e-6  # span |K| e^{mu span}, up to which a small A = S + K is taken for S

_precision = threading.RLock()  # python-flint has one for all threads


class Bounds(NamedTuple):
    """Rigorous (low, high) for each constant. Each `low` is reached at the constant's time."""

    smoothing: Range = Range()
    phi: Range = Range()
    growth: Range = Range()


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
    bounds: Bounds = Bounds()  # noqa: RUF009
    by_mpmath: ByMpmath = ByMpmath()  # noqa: RUF009
    """The same three at their times, from mpmath; NaN beyond its size limit. If they differ, there is no answer."""

    @property
    def L(self) -> float:
        """The least L for which both inequalities of (A4) hold."""
        return max(self.smoothing, self.phi)

    @property
    def evidence(self) -> Literal["proof", "scan"]:
        """Whether L is enclosed to 1%, or only a search says that no time gives more. Its lower bound is a proof."""
        return "proof" if max(self.bounds.smoothing.high, self.bounds.phi.high) <= 1.01 * self.L else "scan"


@usual_errors
def a4_constants(A: Any, span: float) -> A4Constants:
    """The constants of (A4) for a matrix or a `Spectral` over (0, span], to 1e-8, in the spectral norm."""
    span = number("span", span, above=0)
    if not isinstance(A, Spectral):
        require_memory(100 * min(getattr(A, "shape", ()), default=1) ** 2, "(A4) for a dense A", USE_SPECTRAL)
        A = square_matrix("A", A)
    if (stiffness := float(np.abs(entries(A)).max()) * span) > LARGEST_STIFFNESS:
        raise BadInput(f"A times span must be below {LARGEST_STIFFNESS:g}, got {stiffness:g}")
    if (largest := float(np.abs(entries(A)).max())) > LARGEST_ENTRY:
        raise Unsupported(
            f"the entries of A must be below {LARGEST_ENTRY:g}, got {largest:g}. Use a smaller unit of time."
        )
    with _precision, ctx.workprec(balls.BITS):
        if isinstance(A, Spectral):
            mu, norm = float(A.eigenvalues.max()), float(np.abs(A.eigenvalues).max())
            rates, smoothing = Range(mu, mu), normal.of_eigenvalues(A.eigenvalues, span)
            phi, repeat = _symmetric_phi(mu, rates, span), partial(by_mpmath.of_normal, A)
        else:
            (mu, rates), norm = spectra.log_norm(A), float(np.linalg.norm(A, 2))
            smoothing, phi, repeat = _of_matrix(A, span, mu, rates)
        growth, low, high = (capped(arb(max(rate, 0)) * span).exp() for rate in (mu, *rates))
        bounds = Bounds(smoothing.bounds, phi.bounds, Range(below(low), above(high)))
        found = A4Constants(*smoothing[:2], *phi[:2], mu, float(growth), span if mu > 0 else 0.0, norm, span, bounds)
    return _confirmed(found, repeat(smoothing.time, phi.time, span))


def _confirmed(found: A4Constants, again: ByMpmath) -> A4Constants:
    for name, second in again._asdict().items():
        first = getattr(found, name)
        if not (math.isnan(second) or (first == math.inf and second > OVERFLOWED)):
            _require_agreement(first, second, f"ball arithmetic and mpmath disagree on the constant {name!r}")
    return replace(found, by_mpmath=again)


def _of_matrix(A: Array, span: float, mu: float, rates: Range) -> tuple[Peak, Peak, partial[ByMpmath]]:
    """The smoothing and phi, and the way in which mpmath repeats them."""
    phi = _symmetric_phi(mu, rates, span)  # for any A an upper bound, and the value if mu <= 0
    if (S := symmetric_part(A)) is not None:
        skew = spectra.SPARE * max(float(np.linalg.norm(A - S, order)) for order in (1, np.inf))
        effect = above(arb(skew) * span * (arb(max(rates.high, 0) + skew) * span).exp()) if skew else 0.0
        if effect <= (NEGLIGIBLE if len(A) <= LARGEST_MATRIX else 0.5):
            smoothing = _nearby(normal.of_symmetric(S, span, math.inf if skew else rates.high), effect)
            return smoothing, _less(phi, 2 * effect if mu > 0 else 0), partial(by_mpmath.of_normal, S)
    if normal.is_normal(A):
        smoothing, repeat = normal.of_normal(A, span), partial(by_mpmath.of_normal, A)
    else:
        smoothing, repeat = general_peak("smoothing", A, span, rates.high), partial(by_mpmath.of_any, A)
    if mu <= 0:
        return smoothing, phi, repeat
    found = general_peak("phi", A, span, rates.high)
    found = found if found.value > 1 else Peak(1.0, 0.0, Range(1.0, found.bounds.high))
    return smoothing, found._replace(bounds=Range(found.bounds.low, min(found.bounds.high, phi.bounds.high))), repeat


def _symmetric_phi(mu: float, rates: Range, span: float) -> Peak:
    """|phi1(At)| is at most the mean of |e^{As}| <= e^{mu s} over [0, t], and tends to 1 as t -> 0."""
    value, low, high = (capped(arb(rate) * span).expm1() / rate / span if rate > 0 else arb(1) for rate in (mu, *rates))
    return Peak(float(value), span if mu > 0 else 0.0, Range(below(low), above(high)))


def _nearby(peak: Peak, effect: float) -> Peak:
    """For A = S + K from that of S. Duhamel's formula, cut at t/2, gives |L_A - L_S| <= effect (1 + L_A + L_S)."""
    if not effect:
        return peak
    high = (arb(peak.bounds.high) * (1 + arb(effect)) + effect) / (1 - arb(effect))
    low = below(peak.bounds.low - (1 + high + peak.bounds.high) * effect)
    return peak._replace(bounds=Range(max(low, 0), above(high)))


def _less(peak: Peak, amount: float) -> Peak:
    return peak._replace(bounds=peak.bounds._replace(low=below(arb(peak.bounds.low) - amount)))


def general_peak(name: str, A: Array, span: float, mu: float) -> Peak:
    """Of "smoothing" or "phi", for any A with a log norm of at most `mu`."""
    if len(A) > LARGEST_MATRIX:
        raise Unsupported(
            f"(A4) for a non-normal A needs a search over dense exponentials, and m = {len(A)}; "
            f"the limit is {LARGEST_MATRIX}. Check smaller members of its family."
        )
    (t, estimate), high = scan.peak(name, A, span), math.inf
    if len(A) <= LARGEST_ENCLOSED and estimate < math.inf:
        high, *missed = enclose(name, A, span, mu, _reached(name, A, t, estimate).value)
        t, estimate = missed if missed[1] else (t, estimate)
    found = _reached(name, A, t, estimate)
    return found._replace(bounds=Range(found.bounds.low, high))


def _reached(name: str, A: Array, t: float, estimate: float) -> Peak:
    value = balls.stretch(name, A, t, scan.direction(name, A, t))
    if math.isinf(estimate) and value > OVERFLOWED:
        return Peak(math.inf, t, Range(below(value)))
    _require_agreement(estimate, float(value), "e^{At} is too ill-conditioned for a float64 scan to locate the peak")
    return Peak(float(value), t, Range(below(value)))


def _require_agreement(first: float, second: float, cause: str) -> None:
    if not math.isclose(first, second, rel_tol=AGREEMENT):
        raise Unsupported(f"{cause}: the same value came out as {first:.10g} and as {second:.10g}")
