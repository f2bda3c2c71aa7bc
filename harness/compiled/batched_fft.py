"""The inverse FFT of several modes at once, one in each lane, for sizes that are powers of two.

A study needs the modes of one time side by side, which is how they come out here. SciPy's transform has half the
speed, and its result must then be transposed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array
from harness.compiled.building import compiled, compiled_for, inlined
from harness.compiled.lanes import LANES, aligned, load, repeated, store

IN_CACHE = 2**11 // LANES  # frequencies, which go through all their passes before the next ones are read


def agrees_with_plain_code() -> bool:
    spectra, path = np.random.default_rng(0).standard_normal((3, 18)).view(complex), np.empty((16, 3))
    BatchedFFT(16).real(spectra, path)
    return np.allclose(path, np.fft.irfft(spectra, norm="forward").T, rtol=0, atol=1e-12)


class BatchedFFT:
    """On a circle of `size` points, with no factor 1/size. Spectra are (modes, frequencies), paths (times, modes)."""

    modes = LANES  # that it takes at once

    def __init__(self, size: int) -> None:
        if size.bit_count() != 1 or size < 2:
            raise ValueError(f"the size of the circle must be a power of two, got {size}")
        self._turns, rows = np.exp(2j * np.pi / size * np.arange(size)), np.zeros(1, np.uint32)
        while 2 * len(rows) < size:
            rows = np.concatenate([2 * rows, 2 * rows + 1])
        self._rows = np.concatenate([2 * rows, 2 * rows + 1]), rows
        self._work = aligned(np.zeros((size, 2 * LANES)))  # the real parts of a frequency, then its imaginary ones

    def lanes(self, spectra: NDArray[Any], size: int) -> tuple[Array, NDArray[np.uint32]]:
        """The transforms of up to LANES spectra, and the row of each time. Half the circle's size means `real`."""
        halved = 2 * size == len(self._turns)
        if len(spectra) > LANES or spectra.shape[1] != size + halved or size << halved != len(self._turns):
            raise ValueError(f"spectra of shape {spectra.shape} do not fit a circle of {len(self._turns)} points")
        _transform(spectra, self._work, self._turns, size)
        return self._work, self._rows[halved]

    def complex(self, spectra: NDArray[Any], paths: Array) -> None:
        """Fill one or two paths with the real and the imaginary part, as `ifft` gives them."""
        self._fill(spectra, len(self._turns), paths)

    def real(self, spectra: NDArray[Any], path: Array) -> None:
        """As `irfft`, from the frequencies up to pi. Its even and odd times are one transform of half the size."""
        self._fill(spectra, len(self._turns) // 2, (path[0::2], path[1::2]))

    def _fill(self, spectra: NDArray[Any], size: int, parts: Iterable[Array]) -> None:
        for first in range(0, len(spectra), LANES):
            work, rows = self.lanes(spectra[first : first + LANES], size)
            for column, part in zip((0, LANES), parts, strict=False):
                if part.shape[1] != len(spectra):
                    raise ValueError(f"{len(spectra)} spectra do not give {part.shape[1]} modes")
                _copy(work, column, rows, part[:, first : first + LANES])


@inlined
def _get(work: Array, k: int) -> Any:
    return load(work, k, 0), load(work, k, LANES)


@inlined
def _put(work: Array, k: int, x: Any, y: Any) -> None:
    store(work, k, 0, x)
    store(work, k, LANES, y)


@inlined
def _turned(x: Any, y: Any, turns: Any, j: int) -> Any:
    cos, sin = repeated(turns[np.uint64(j)].real), repeated(turns[np.uint64(j)].imag)
    return cos * x - sin * y, cos * y + sin * x


@inlined
def _spread(spectra: Any, work: Array, modes: int) -> None:
    for k in range(spectra.shape[1]):
        for mode in range(modes):
            work[k, mode], work[k, LANES + mode] = spectra[mode, k].real, spectra[mode, k].imag


@compiled
def _halve(work: Array, turns: Any, N: int) -> None:
    """Z_k = (X_k + conj X_{N-k}) + i e^{iπk/N} (X_k - conj X_{N-k}), whose transform is x_{2t} + i x_{2t+1}."""
    work[0, LANES:] = work[N, LANES:] = 0
    for k in range(N // 2 + 1):
        (ax, ay), (bx, by) = _get(work, k), _get(work, N - k)
        sx, sy = ax + bx, ay - by
        dx, dy = _turned(ax - bx, ay + by, turns, k)
        _put(work, k, sx - dy, sy + dx)
        _put(work, N - k, sx + dy, dx - sy)


@compiled
def _split(work: Array, turns: Any, first: int, last: int, span: int) -> None:
    """Make four transforms of a quarter of the length from each of `span` frequencies; or finish those of two."""
    if span == 2:
        for k in range(first, last, 2):
            (ax, ay), (bx, by) = _get(work, k), _get(work, k + 1)
            _put(work, k, ax + bx, ay + by)
            _put(work, k + 1, ax - bx, ay - by)
        return
    quarter, stride = span // 4, len(turns) // span
    for start in range(first, last, span):
        for j in range(quarter):
            a, b, c, d = start + j, start + j + quarter, start + j + 2 * quarter, start + j + 3 * quarter
            (ax, ay), (bx, by), (cx, cy), (dx, dy) = _get(work, a), _get(work, b), _get(work, c), _get(work, d)
            ax, ay, cx, cy = ax + cx, ay + cy, ax - cx, ay - cy
            bx, by, dx, dy = bx + dx, by + dy, bx - dx, by - dy
            _put(work, a, ax + bx, ay + by)
            x, y = _turned(ax - bx, ay - by, turns, 2 * j * stride)
            _put(work, b, x, y)
            x, y = _turned(cx - dy, cy + dx, turns, j * stride)
            _put(work, c, x, y)
            x, y = _turned(cx + dy, cy - dx, turns, 3 * j * stride)
            _put(work, d, x, y)


@compiled_for("void(c16[:, :], f8[:, ::1], c16[::1], intp)")
def _transform(spectra: Any, work: Array, turns: Any, size: int) -> None:
    """By decimation in frequency, which leaves each time at the place that has its bits reversed."""
    if len(spectra) == LANES:  # a count that the compiler knows
        _spread(spectra, work, LANES)
    else:
        work[:] = 0
        _spread(spectra, work, len(spectra))
    if size < len(turns):
        _halve(work, turns, size)
    block = min(size, IN_CACHE)
    for first in range(0, size, block):
        span = size
        while span > 1:
            if first % span == 0 or span < block:
                _split(work, turns, first, first + max(span, block), span)
            span //= 4


@compiled_for("void(f8[:, ::1], intp, u4[::1], f8[:, :])")
def _copy(work: Array, column: int, places: Any, out: Array) -> None:
    if len(out) > len(places):
        raise ValueError("a path has more times than its circle")
    whole = out.shape[1] == LANES and out.strides[1] == out.itemsize
    for t in range(len(out)):
        if whole:
            store(out, t, 0, load(work, places[t], column))
        else:
            for mode in range(out.shape[1]):
                out[t, mode] = work[places[t], column + mode]
