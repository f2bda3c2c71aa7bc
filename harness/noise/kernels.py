"""The kernels e^{A(t_{k+1} - s)} b(s) as piecewise polynomials, and a short basis that spans them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness.base.values import OVERFLOWING, Array
from harness.equation.operator import WIDE
from harness.equation.propagators import TAYLOR_TERMS, halvings, matrix_phi, square
from harness.errors import Unsupported
from harness.noise import legendre
from harness.noise.covariance import Basis

ACCURACY = 1e-10  # of each component of the kernel, in a norm equivalent to the RMS of its integral
SMALL_COMPONENT = 1e-4  # components below this share of their channel's largest are held to that share
VALUE_ROUNDING = 1e-14  # of a channel's peak: coefficients below it are rounding, and no panel removes them
FIRST_PANEL = 4  # |A| times its length; 20 polynomials resolve that to rounding
MOST_PANELS = 256  # of a step: a kernel that needs more is refused


@dataclass(frozen=True)
class Table:
    """Kernels as Legendre coefficients times (panel length)^H: (profiles, components, channels, P·TERMS).

    So weighted, the Euclidean norm of a row is comparable to the RMS of its integral against dB^H.
    `scale` (components, channels, 1) is the size against which the accuracy of a row is stated.
    """

    edges: Array
    weights: Array
    rows: Array
    scale: Array

    @property
    def constant(self) -> Array:
        """The row of the function 1, whose integral is ΔB."""
        return np.where(np.arange(len(self.weights)) % legendre.TERMS == 0, self.weights, 0.0)

    @property
    def nodes(self) -> Array:
        return _nodes(self.edges)

    def basis(self, rows: Array) -> Basis:
        """The functions behind (groups, R, P·TERMS) weighted rows."""
        return Basis(self.edges, (rows / self.weights).reshape(*rows.shape[:2], -1, legendre.TERMS))


def tabulate(kernel: Callable[[Array], Array], stiffness: float, hurst: float) -> Table:
    """Resolve kernel(y), (profiles, components, channels, len(y)), on panels that halve toward y = 0."""
    edges = np.array([0, *np.ldexp(1.0, np.arange(-halvings(stiffness / FIRST_PANEL), 1))])
    while len(edges) <= MOST_PANELS + 1:
        lengths = np.diff(edges)
        with np.errstate(over="ignore", invalid="ignore"):
            values = kernel(_nodes(edges))
        peak = np.abs(values).max(axis=(0, 1, 3))
        if not (peak < OVERFLOWING).all():
            raise Unsupported("e^{Ah} b overflows float64 within one step: A grows too fast, or b is too large")
        c = values.reshape(*values.shape[:3], -1, legendre.TERMS) @ legendre.projection()
        weights = np.repeat(lengths**hurst, legendre.TERMS)
        rows = c.reshape(values.shape) * weights
        unit = np.where(peak > 0, peak, 1.0)[:, None]
        scale = np.linalg.norm(rows / unit, axis=-1, keepdims=True).max(axis=0)
        scale = np.maximum(scale, SMALL_COMPONENT * scale.max(axis=0))
        scale = np.where(scale > 0, scale, 1.0) * unit
        allowed = np.maximum(ACCURACY / 10 * scale / lengths**hurst, VALUE_ROUNDING * unit)
        unresolved = (np.abs(c[..., -2:]).max(axis=-1) > allowed).any(axis=(0, 1, 2))
        if not unresolved.any():
            return Table(edges, weights, rows, scale)
        edges = np.sort([*edges, *(edges[:-1] + lengths / 2)[unresolved]])
    raise Unsupported(
        f"the kernel e^{{A(h-s)}} b(s) oscillates too fast: at |A|h = {stiffness:.3g} the limit of "
        f"{MOST_PANELS} panels per step does not resolve it to {ACCURACY:g}. Use more steps."
    )


def _nodes(edges: Array) -> Array:
    return np.ravel(edges[:-1, None] + np.outer(np.diff(edges), legendre.gauss_nodes(legendre.TERMS)))


def exponential_action(Z: Array, y: Array, vectors: Array) -> Array:
    """e^{Z y_j} vectors[j] for y in [0, 1), on the last axis of vectors (len(y) or 1, columns, m).

    All nodes share one chain of squares, picked by the binary digits of y. Its rounding error is then
    that of a slightly different Z, smooth in y, and not noise that no polynomial could resolve.
    """
    doublings = halvings(float(np.linalg.norm(Z, 1)))
    Z = np.ldexp(Z, -doublings)
    rest, whole = np.modf(np.ldexp(y, doublings))
    if len(vectors) == len(y):
        result = vectors
        for k in range(TAYLOR_TERMS, 0, -1):
            result = vectors + (rest / k)[:, None, None] * _times(result, Z)
    else:  # the terms of the series are shared too
        term, result = vectors, np.repeat(vectors, len(y), axis=0)
        for k in range(1, TAYLOR_TERMS + 1):
            term = _times(term, Z) / k
            result += (rest**k)[:, None, None] * term
    if doublings:
        exp, phi1, _ = matrix_phi(Z)
        excess = np.diag(Z @ phi1)
        for _ in range(doublings):
            whole, digit = np.divmod(whole, 2)
            result[digit == 1] = _times(result[digit == 1], exp)
            exp, excess = square(exp, excess)
    return result


def _times(vectors: Array, matrix: Array) -> Array:
    """A large matrix is read once, not for each node."""
    return vectors @ matrix.T if len(matrix) <= WIDE else np.tensordot(vectors, matrix, (2, 1))


def spanning(table: Table) -> Array:
    """Orthonormal weighted rows (R, P·TERMS), from whose span neither the constant nor a kernel is far."""
    constant = table.constant
    rows = np.vstack([constant / math.hypot(*constant), (table.rows / table.scale).reshape(-1, len(constant))])
    _, sizes, functions = np.linalg.svd(np.linalg.qr(rows, mode="r"), full_matrices=False)
    return np.asarray(functions[sizes > ACCURACY])
