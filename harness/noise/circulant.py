"""Stationary Gaussian sequences by circulant embedding.

Covariances at the lags 0..N are wrapped around a circle of 2N points. The FFT diagonalises that, so the
inverse FFT of independent normals, coloured by a root of the spectrum, has them exactly at lags below N.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from harness._input import Array, require_memory
from harness.errors import Unsupported
from harness.noise.normals import normal_source

Spectrum = NDArray[Any]  # real or complex, over the N + 1 frequencies from 0 to pi

BLOCK = 2**15  # complex numbers transformed at once: input and output stay in the second-level cache
PADDINGS = 8  # doublings of the circle that are tried; a larger circle changes no covariance in use


def half_circle(steps: int) -> int:
    return int(scipy.fft.next_fast_len(steps, real=True))


def to_weights(root: Spectrum) -> Spectrum:
    """Scale a root of the spectrum, in place, for an unnormalised inverse real FFT along axis 0."""
    root /= np.sqrt(4 * (len(root) - 1))
    root[[0, -1]] *= np.sqrt(2)  # at these two frequencies the transform drops the imaginary part
    return root


def block_weights(covariances: Callable[[int], Array], steps: int) -> Spectrum:
    """Lower triangular weights (N+1, groups, R, R) for sequences of R-vectors X.

    `covariances(N)` is E[X_lag X_0^T] at the lags 0..N, as (N+1, groups, R, R).
    """
    N, size = half_circle(steps), covariances(1)[0].size
    for _ in range(PADDINGS + 1):
        require_memory(64 * N * size, f"the spectrum of the noise on {steps} steps")
        forward = covariances(N)
        forward[[0, -1]] /= 2  # these two lags are met again in the transpose
        half = scipy.fft.rfft(forward, 2 * N, axis=0)
        half += half.conj().swapaxes(-1, -2)
        try:
            return to_weights(np.linalg.cholesky(half))
        except np.linalg.LinAlgError:
            N *= 2
    raise Unsupported(
        f"the circulant embedding of this noise is not positive, even on a circle {2**PADDINGS} times "
        "as large, so it cannot be drawn exactly"
    )


def scalar_sequences(
    weights: Sequence[Spectrum], seeds: Sequence[np.random.SeedSequence], paths: int, steps: int
) -> Iterator[tuple[slice, Array]]:
    """Yield (which paths, values (those paths, groups, steps)); each block is valid until the next.

    The spectrum is the sum of weights[r], (groups, N+1), times normals from seeds[r].
    """
    groups, frequencies = weights[0].shape
    batch = min(paths, max(1, BLOCK // (groups * frequencies)))
    rows = max(4, BLOCK // frequencies // 4 * 4)  # the FFT works on several rows at once
    sources = [normal_source(seed, 2 * paths * groups * frequencies) for seed in seeds[: len(weights)]]
    buffers = np.empty((min(2, len(weights)), batch, min(rows, groups), frequencies), complex)
    gathered = np.empty((batch, groups, steps)) if groups > rows else None
    for first in range(0, paths, batch):
        size = min(batch, paths - first)
        for low in range(0, groups, rows):
            spectra = buffers[:, :size, : groups - low]
            for r, (weight, fill) in enumerate(zip(weights, sources, strict=True)):
                z = spectra[min(r, 1)]
                fill(z.view(float))
                z *= weight[low : low + rows]
                if r:
                    spectra[0] += z
            values = scipy.fft.irfft(spectra[0], norm="forward", overwrite_x=True)[..., :steps]
            if gathered is not None:
                gathered[:size, low : low + rows] = values
        yield slice(first, first + size), values if gathered is None else gathered[:size]
