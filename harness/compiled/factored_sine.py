"""The sine transform for an odd N = m + 1 = p q, where p and q have no common factor.

Its sum is half that over all j modulo N of (x_{2j} - (-1)^k x_{N-2j}) sin(2π j k/N), with x continued as an odd
sequence. Then j = a q + b p splits the angle into 2π (a k/p + b k/q), and the sum into products with matrices of half
those sizes.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft

from harness.base.values import Array
from harness.compiled.building import compiled, inlined
from harness.compiled.products import padded, product

BLOCK = 2**12  # numbers at once, so that all stays in the cache
U = np.uint32  # an index that needs no test of its sign


def agrees_with_plain_code() -> bool:
    x = np.random.default_rng(0).standard_normal((2, 34))
    return np.allclose(FactoredSine(5, 7)(x), scipy.fft.dst(x, 1, norm="ortho"), rtol=0, atol=1e-12)


class FactoredSine:
    def __init__(self, p: int, q: int) -> None:
        N, a, b = p * q, np.arange(p // 2 + 1)[:, None, None], np.outer(np.arange(q // 2 + 1), [1, -1])
        j = (a * q + b * p) % N
        k = (a * q * pow(q, -1, p) + b * p * pow(p, -1, q)) % N  # it is a modulo p, and ±b modulo q
        self._m = N - 1
        self._tables = (
            (2 * np.minimum(j, N - j).clip(1) - 1).astype(U),
            (np.sign(N - 2 * j) * (j > 0)).astype(np.float32),
            padded(np.array([_table(np.cos, q).T, _table(np.sin, q).T]) * (math.sqrt(2 / N) / 4)),
            np.array([_table(np.sin, p), _table(np.cos, p)]),
            (np.where(k % 2, N - k, k).clip(1) - 1).astype(U),
            np.where(k % 2, -1, 1).astype(np.float32),
        )

    def __call__(self, x: Array) -> Array:
        if x.shape[1] != self._m:
            raise ValueError(f"the rows of an array of shape {x.shape} are not {self._m} long")
        _transform(np.ascontiguousarray(x), y := np.empty(x.shape), *self._tables)
        return y


def _table(function: Callable[[Array], Array], n: int) -> Array:
    """[k, j] on half the circle, with twice the weight for each j that stands for -j too."""
    j = np.arange(n // 2 + 1)
    return function(2 * np.pi * (np.outer(j, j) % n) / n) * np.where(j, 2, 1)


@compiled
def _transform(
    x: Array, y: Array, sources: Any, signs: Any, along_b: Array, along_a: Array, targets: Any, flips: Any
) -> None:
    P, width, at_once = len(sources), along_b.shape[2], max(1, BLOCK // x.shape[1])
    for first in range(0, len(x), at_once):
        rows = min(at_once, len(x) - first)
        terms, half_way = np.empty((2, P, rows, 2, width)), np.empty((P, rows * 2 * width))
        _fold(x[first : first + rows], sources, signs, terms)
        if P == 1:  # N is a power of a prime, and the only sine along a is that of 0
            terms[0] = 0
        for part in range(P == 1, 2):
            product(terms[part].reshape(-1, width), along_b[part], half_way.reshape(-1, width))
            product(along_a[part], half_way, terms[part].reshape(P, -1))
        _unfold(terms, targets, flips, y[first : first + rows])


@inlined
def _fold(x: Array, places: Any, signs: Any, terms: Array) -> None:
    """The parts that are even and odd in b, each for even k and for odd k."""
    (P, Q, _), last = places.shape, U(x.shape[1] - 1)
    for row in range(len(x)):
        for a in range(P):
            for b in range(Q):
                i, j, s, t = places[a, b, 0], places[a, b, 1], signs[a, b, 0], signs[a, b, 1]
                u, v = s * x[row, i], s * x[row, U(last - i)]
                w, z = t * x[row, j], t * x[row, U(last - j)]
                terms[0, a, row, 0, b], terms[1, a, row, 0, b] = (u - v) + (w - z), (u - v) - (w - z)
                terms[0, a, row, 1, b], terms[1, a, row, 1, b] = (u + v) + (w + z), (u + v) - (w + z)


@inlined
def _unfold(terms: Array, places: Any, signs: Any, y: Array) -> None:
    """Each of (a, b) and (a, -b) gives an even k and N - k. (0, 0) gives none."""
    (P, Q, _), last = places.shape, U(y.shape[1] - 1)
    for row in range(len(y)):
        for a in range(P):
            for b in range(a == 0, Q):
                i, j, s, t = places[a, U(b), 0], places[a, U(b), 1], signs[a, U(b), 0], signs[a, U(b), 1]
                u, v = terms[0, a, row, 0, U(b)], terms[1, a, row, 0, U(b)]
                w, z = terms[0, a, row, 1, U(b)], terms[1, a, row, 1, U(b)]
                y[row, i], y[row, U(last - i)] = s * (u + v), -s * (w + z)
                y[row, j], y[row, U(last - j)] = t * (u - v), -t * (w - z)
