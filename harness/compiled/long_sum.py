"""A DCT-III of a_0..a_{N-1} plus a DST-III of b_1..b_N, for an N that is a power of two, in one transform.

With a_N = b_0 = 0, let v be the inverse FFT of e^{iπk/2N} (a_k + b_k + i (b_{N-k} - a_{N-k})). The sum is then
Re v_s + Im v_s at the time 2s, and Re v_s - Im v_s at the time 2(N - s) - 1. That FFT is taken along the columns and
then along the rows of a table, so that each part of it fits the cache.
"""

from typing import Any

import numpy as np
import scipy.fft

from harness.base.values import Array
from harness.compiled.batched_fft import BatchedFFT
from harness.compiled.building import compiled, inlined
from harness.compiled.lanes import LANES

FINE_BITS = 10  # of an angle; two small tables then give every e^{iπk/2N}
U = np.uint64  # an index that needs no test of its sign


def agrees_with_plain_code() -> bool:
    terms, path = np.random.default_rng(0).standard_normal((LANES**2 + 1, 2)), np.empty(LANES**2)
    expected = scipy.fft.dct(terms[:-1, 0], 3) + scipy.fft.dst(terms[1:, 1], 3)
    LongSum(len(path))(terms, path)
    return np.allclose(path, expected, rtol=0, atol=1e-11)


class LongSum:
    def __init__(self, N: int) -> None:
        rows = 1 << (N.bit_length() - 1) // 2
        if N.bit_count() != 1 or rows < LANES:
            raise ValueError(f"N must be a power of two from {LANES**2} on, got {N}")
        self._shape, self._down, self._across = (rows, N // rows), BatchedFFT(rows), BatchedFFT(N // rows)
        fine, coarse = np.arange(1 << FINE_BITS), np.arange(0, 4 * N, 1 << FINE_BITS)
        self._turns = np.exp(0.5j * np.pi / N * np.concatenate([fine, coarse]))

    def __call__(self, terms: Array, path: Array) -> None:
        """Fill `path` with the first times. The rows (a_k, b_k) of `terms`, (N + 1, 2), are overwritten."""
        (rows, columns), z = self._shape, terms.view(complex)[:, 0]
        table = z[:-1].reshape(rows, columns)
        _pack(z, self._turns)
        for first in range(0, columns, LANES):
            _turn_back(*self._down.lanes(table[:, first : first + LANES].T, rows), self._turns, table, first)
        for first in range(0, rows, LANES):
            _unpack(*self._across.lanes(table[first : first + LANES], columns), rows, first, path)


@inlined
def _turn(turns: Any, k: int) -> Any:
    return turns[U(k) & U((1 << FINE_BITS) - 1)] * turns[U(1 << FINE_BITS) + (U(k) >> U(FINE_BITS))]


@compiled
def _pack(z: Any, turns: Any) -> None:
    N = len(z) - 1
    z[0], z[N] = z[0].real, 1j * z[N].imag
    for k in range(N // 2 + 1):
        near, far = z[k], z[U(N - k)]
        z[k] = complex(near.real + near.imag, far.imag - far.real) * _turn(turns, k)
        z[U(N - k)] = complex(far.real + far.imag, near.imag - near.real) * _turn(turns, N - k)


@compiled
def _turn_back(work: Array, places: Any, turns: Any, table: Any, first: int) -> None:
    for t in range(len(table)):
        for lane in range(LANES):
            value = complex(work[places[t], lane], work[places[t], LANES + lane])
            table[t, U(first + lane)] = value * _turn(turns, 4 * t * (first + lane))


@compiled
def _unpack(work: Array, places: Any, rows: int, first: int, path: Array) -> None:
    N = rows * len(places)
    for column in range(len(places)):
        for lane in range(LANES):
            s, x, y = column * rows + first + lane, work[places[column], lane], work[places[column], LANES + lane]
            time, value = (2 * s, x + y) if 2 * s < N else (2 * (N - s) - 1, x - y)
            if time < len(path):
                path[U(time)] = value
