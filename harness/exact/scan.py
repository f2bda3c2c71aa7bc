"""Locate, in float64, where t|A e^{At}| and |phi1(At)| are largest."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from harness.base.values import Array
from harness.errors import Unsupported
from harness.exact.pade import exponentials

EARLIEST = 1e-6  # of 1/|A|: before it t|A e^{At}| only rises, and |phi1| is within 1e-12 of monotone
PER_OCTAVE = 12  # scan times; with those of a period, they miss the top of a hump by 2% at most
PER_PERIOD = 24
LIFETIME = 60  # a mode is followed until it has decayed by e^-60 against the slowest one, or against 1
LARGE = 48  # rows, from which one exponential is worth many calls of Python
MOST_TIMES, MOST_LARGE_TIMES = 1_000_000, 20_000
RIVALS = 0.9  # of the highest sample: lower humps cannot win
ZOOMS = 24  # each halves the bracket; the value is then within 4^-24 of the top
BLOCK = 2**19  # matrix entries held at once

Flow = Callable[[Array, Array], Array]


def matrices(name: str, A: Array, t: Array, flow: Flow = exponentials) -> Array:
    """t A e^{At} for "smoothing", or phi1(At) for "phi": (len(t), m, m)."""
    with np.errstate(over="ignore", invalid="ignore"):
        if name == "smoothing":
            return np.asarray(t[:, None, None] * (A @ flow(A, t)))
        m, size = len(A), np.abs(A).max()
        augmented = np.block([[A, size * np.eye(m)], [np.zeros((m, 2 * m))]])
        return np.asarray(flow(augmented, t)[:, :m, m:] / (size * t[:, None, None]))


def direction(name: str, A: Array, t: float) -> Array:
    """The vector that this matrix stretches most; past the float range, any will do."""
    (matrix,) = matrices(name, A, np.array([t]))
    return np.asarray(np.linalg.svd(matrix)[2][0] if np.isfinite(matrix).all() else np.cos(np.arange(len(A))))


def peak(name: str, A: Array, span: float) -> tuple[float, float]:
    """The time and the value of the maximum over (0, span]."""
    if len(A) <= LARGE:
        return _highest(partial(_norms, name, A, exponentials), _times(A, span, MOST_TIMES))
    t = _times(Z := A * span, 1.0, max(MOST_LARGE_TIMES, MOST_TIMES * LARGE**3 // len(A) ** 3))
    spacing = np.ldexp(1.0, np.frexp(np.diff(t, prepend=0))[1] - 1)
    share, value = _highest(partial(_norms, name, Z, _Ladder(len(A))), np.unique(np.floor(t / spacing) * spacing))
    return share * span, value


class _Ladder:
    """The first rows of e^{Zt}, for one Z and times with few binary digits: mostly one product for each."""

    def __init__(self, rows: int) -> None:
        self._rows, self._rung, self._at = rows, cache(self._power), lru_cache(maxsize=128)(self._product)

    def __call__(self, Z: Array, times: Array) -> Array:
        self._Z = Z
        return np.array([self._at(t) for t in times.tolist()])

    def _power(self, t: float) -> Array:
        if t * np.linalg.norm(self._Z, np.inf) <= 1:
            return _flushed(exponentials(self._Z, np.array([t]))[0])
        return _flushed(self._rung(t / 2) @ self._rung(t / 2))

    def _product(self, t: float) -> Array:
        last = 1 / t.as_integer_ratio()[1]
        return self._rung(t)[: self._rows] if t == last else _flushed(self._at(t - last) @ self._rung(last))


def _flushed(matrix: Array) -> Array:
    """Subnormal numbers would be slow."""
    return np.where(np.abs(matrix) < 1e-150, 0.0, matrix)


def _highest(function: Callable[[Array], Array], t: Array) -> tuple[float, float]:
    """Every hump that might be the highest is refined."""
    values = function(t)
    if np.isinf(values).any():
        return float(t[np.isinf(values)][0]), math.inf
    padded = np.pad(values, 1)
    humps = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values >= RIVALS * values.max()))
    low, best, high = t[np.maximum(humps - 1, 0)], t[humps], t[np.minimum(humps + 1, len(t) - 1)]
    heights = values[humps]
    for zoom in range(1, ZOOMS + 1):
        points = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        trials = np.array([heights, function(points[1]), function(points[3])])
        heights, winner = trials.max(axis=0), np.array([2, 1, 3])[trials.argmax(axis=0)]
        alive = np.flatnonzero(heights >= (1 - (1 - RIVALS) / 3**zoom) * heights.max())
        low, best, high = (points[winner[alive] + side, alive] for side in (-1, 0, 1))
        heights = heights[alive]
    return float(best[heights.argmax()]), float(heights.max())


def _times(A: Array, span: float, most: int) -> Array:
    """Evenly spaced in log t, and in t for as long as an oscillating mode lives."""
    first = EARLIEST * min(span, 1 / float(np.linalg.norm(A, 2)))
    parts = [np.geomspace(first, span, math.ceil(PER_OCTAVE * math.log2(span / first)))]
    eigenvalues = np.linalg.eigvals(A)
    decay = max(0.0, eigenvalues.real.max()) - eigenvalues.real
    lives = span / np.maximum(1, span * decay / (LIFETIME + 2 * min(len(A), LARGE)))
    start = 0.0
    for mode in np.argsort(-np.abs(eigenvalues.imag)):
        if eigenvalues[mode].imag and lives[mode] > start:
            size = math.ceil((lives[mode] - start) * abs(eigenvalues[mode].imag) * PER_PERIOD / (2 * math.pi))
            if size > most:
                raise Unsupported(
                    f"e^{{At}} oscillates too fast to scan: it needs {size} times, and the limit is {most}"
                )
            parts.append(np.linspace(start, lives[mode], size + 1)[1:])
            start = lives[mode]
    return np.unique(np.concatenate(parts))


def _norms(name: str, A: Array, flow: Flow, t: Array) -> Array:
    norms, size = np.full(len(t), np.inf), max(1, min(BLOCK // (4 * A.size), max(64, len(t) // 64)))
    for first in range(0, len(t), size):
        found = matrices(name, A, t[first : first + size], flow)
        if (finite := np.isfinite(found).all(axis=(1, 2))).any():
            norms[first : first + size][finite] = np.linalg.norm(found[finite], 2, axis=(1, 2))
    return norms
