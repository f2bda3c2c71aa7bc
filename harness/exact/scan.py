"""Locate, in float64, where t|A e^{At}| and |phi1(At)| are largest."""

import math
from collections.abc import Callable

import numpy as np

from harness.base.values import Array
from harness.errors import Unsupported
from harness.exact.pade import exponentials

EARLIEST = 1e-6  # of 1/|A|: before it t|A e^{At}| only rises, and |phi1| is within 1e-12 of monotone
PER_OCTAVE = 12
PER_PERIOD = 24
LIFETIME = 60  # a mode is followed until it has decayed by e^-60 against the slowest one, or against 1
MOST_TIMES = 1_000_000
RIVALS = 0.9  # these samples miss the top of a hump by 2% at most, so lower humps cannot win
ZOOMS = 24  # each halves the bracket; the value is then within 4^-24 of the top
BLOCK = 2**19  # matrix entries held at once


def smoothing(A: Array, t: Array) -> Array:
    return t * _norms(A, t, lambda exp: A @ exp)


def phi_norm(A: Array, t: Array) -> Array:
    m, size = len(A), np.abs(A).max()
    augmented = np.block([[A, size * np.eye(m)], [np.zeros((m, 2 * m))]])
    return np.asarray(_norms(augmented, t, lambda exp: exp[:, :m, m:]) / (size * t))


def peak(function: Callable[[Array, Array], Array], A: Array, span: float) -> tuple[float, float]:
    """The time and the value of the maximum over (0, span]. Every hump that might be the highest is refined."""
    t = _times(A, span)
    values = function(A, t)
    if np.isinf(values).any():
        return float(t[np.isinf(values)][0]), math.inf
    padded = np.pad(values, 1)
    humps = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values >= RIVALS * values.max()))
    low, best, high = t[np.maximum(humps - 1, 0)], t[humps], t[np.minimum(humps + 1, len(t) - 1)]
    heights = values[humps]
    for zoom in range(1, ZOOMS + 1):
        points = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        trials = np.array([heights, function(A, points[1]), function(A, points[3])])
        heights, winner = trials.max(axis=0), np.array([2, 1, 3])[trials.argmax(axis=0)]
        alive = np.flatnonzero(heights >= (1 - (1 - RIVALS) / 3**zoom) * heights.max())
        low, best, high = (points[winner[alive] + side, alive] for side in (-1, 0, 1))
        heights = heights[alive]
    return float(best[heights.argmax()]), float(heights.max())


def _times(A: Array, span: float) -> Array:
    """Evenly spaced in log t, and in t for as long as an oscillating mode lives."""
    first = EARLIEST * min(span, 1 / float(np.linalg.norm(A, 2)))
    parts = [np.geomspace(first, span, math.ceil(PER_OCTAVE * math.log2(span / first)))]
    eigenvalues = np.linalg.eigvals(A)
    decay = max(0.0, eigenvalues.real.max()) - eigenvalues.real
    lives = span / np.maximum(1, span * decay / (LIFETIME + 2 * len(A)))
    start = 0.0
    for mode in np.argsort(-np.abs(eigenvalues.imag)):
        if eigenvalues[mode].imag and lives[mode] > start:
            size = math.ceil((lives[mode] - start) * abs(eigenvalues[mode].imag) * PER_PERIOD / (2 * math.pi))
            if size > MOST_TIMES:
                raise Unsupported(
                    f"e^{{At}} oscillates too fast to scan: it needs {size} times, and the limit is {MOST_TIMES}"
                )
            parts.append(np.linspace(start, lives[mode], size + 1)[1:])
            start = lives[mode]
    return np.unique(np.concatenate(parts))


def _norms(A: Array, t: Array, part: Callable[[Array], Array]) -> Array:
    norms, size = np.full(len(t), np.inf), max(1, min(BLOCK // A.size, max(64, len(t) // 64)))
    for first in range(0, len(t), size):
        with np.errstate(over="ignore", invalid="ignore"):
            matrices = part(exponentials(A, t[first : first + size]))
        finite = np.isfinite(matrices).all(axis=(1, 2))
        if finite.any():
            norms[first : first + size][finite] = np.linalg.norm(matrices[finite], 2, axis=(1, 2))
    return norms
