"""Stationary Gaussian sequences by circulant embedding.

Covariances at the lags 0..N are wrapped around a circle of 2N points. The FFT diagonalises that, so the
inverse FFT of independent normals, coloured by a root of the spectrum, has them exactly at lags below N.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from harness.base.values import Array
from harness.compiled.switch import can_use
from harness.errors import Unsupported
from harness.noise.normals import Mixture

Spectrum = NDArray[Any]  # real or complex, over the N + 1 frequencies from 0 to pi

BLOCK = 2**15  # complex numbers transformed at once: input and output stay in the second-level cache
STAGGER = 8  # rows a power of two apart would compete for the same cache lines when transposed
FEWEST_BATCHED, BATCHED_FROM = 16, 2**17  # sequences, and frequencies in all of them, that pay for loading numba
PADDINGS = 8  # doublings of the circle that are tried; a larger circle changes no covariance in use


def half_circle(steps: int) -> int:
    return int(scipy.fft.next_fast_len(steps, real=True))


def to_weights(root: Spectrum) -> Spectrum:
    """Scale a root of the spectrum, in place, for an unnormalised inverse real FFT along axis 0."""
    root /= np.sqrt(4 * (len(root) - 1))
    root[[0, -1]] *= np.sqrt(2)  # at these two frequencies the transform drops the imaginary part
    return root


def block_weights(covariances: Callable[[int], Array], steps: int, paddings: int = PADDINGS) -> Spectrum:
    """Lower triangular weights (N+1, groups, R, R) for sequences of R-vectors X.

    `covariances(N)` is E[X_lag X_0^T] at the lags 0..N, as (N+1, groups, R, R).
    """
    for doublings in range(paddings + 1):
        if (weights := _weights_on(half_circle(steps) << doublings, covariances)) is not None:
            return weights
    raise Unsupported(
        f"the circulant embedding of this noise is not positive, even on a circle {2**paddings} times "
        "as large, so it cannot be drawn exactly"
    )


def more_weights(covariances: Callable[[int], Array], weights: Spectrum) -> Spectrum:
    """Those for longer vectors, on the same circle as `weights`, with which they start."""
    if (found := _weights_on(len(weights) - 1, covariances)) is None:
        raise Unsupported("with these integrals the circulant embedding of the noise is not positive. Use more steps.")
    return found


def _weights_on(N: int, covariances: Callable[[int], Array]) -> Spectrum | None:
    forward = covariances(N)
    forward[[0, -1]] /= 2  # these two lags are met again in the transpose
    half = scipy.fft.rfft(forward, 2 * N, axis=0)
    half += half.conj().swapaxes(-1, -2)
    try:
        return to_weights(np.linalg.cholesky(half))
    except np.linalg.LinAlgError:
        return None


def whole_circle(weights: Spectrum) -> Spectrum:
    """From weights (N+1, groups) for a real transform to (groups, 2N) for a complex one."""
    whole = np.concatenate([weights, weights[-2:0:-1].conj()]).T * np.sqrt(2)
    whole[:, [0, len(weights) - 1]] /= np.sqrt(2)
    return np.ascontiguousarray(whole)


def is_batched(groups: int, size: int) -> bool:
    """Whether to use our own transform. Its last bits are not SciPy's, so the number of paths must not decide."""
    return (
        groups >= FEWEST_BATCHED and groups * size >= BATCHED_FROM and size.bit_count() == 1 and can_use("batched_fft")
    )


def scalar_sequences(
    weights: Sequence[Spectrum],
    seeds: Sequence[np.random.SeedSequence],
    out: Array,
    mixing: Callable[[Array], Array] | None = None,
) -> None:
    """Fill out (paths, steps, groups) with one sequence for each group, through `mixing` if that is given.

    The spectrum is the sum of weights[r], (groups, 2N), times normals from seeds[r]. The real and the
    imaginary part of its transform are independent, so each transform gives two paths.
    """
    (paths, steps, groups), size = out.shape, weights[0].shape[1]
    if is_batched(groups, size):
        return _batched_sequences(weights, seeds, out, mixing)
    pairs = (paths + 1) // 2
    batch = min(pairs, max(1, BLOCK // (groups * size)))
    rows = min(groups, max(4, BLOCK // size // 4 * 4))  # the FFT works on several rows at once
    normals = Mixture(seeds, 2 * pairs * groups * size)
    buffers = np.empty((min(2, len(weights)), batch, rows, size), complex)
    gathered = np.empty((2 * batch, groups, steps + STAGGER))[..., :steps]
    for first in range(0, paths, 2 * batch):
        target = out[first : first + 2 * batch]
        # Two paths that lie side by side in memory are one complex sequence, which saves a copy.
        paired = groups == 1 and mixing is None and len(target) % 2 == 0 and target.strides[0] == target.itemsize
        values = target.swapaxes(1, 2) if groups == 1 and target[0].flags.c_contiguous else gathered[: len(target)]
        for low in range(0, groups, rows):
            spectra = buffers[:, : (len(target) + 1) // 2, : groups - low]
            spectrum = normals.fill(spectra, (weight[low : low + rows] for weight in weights))
            both = scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True)[..., :steps]
            if paired:
                target[..., 0].T.view(complex)[:] = both[:, 0].T
            else:
                values[0::2, low : low + rows] = both.real
                values[1::2, low : low + rows] = both.imag[: len(target) // 2]
        if mixing is not None:
            target[:] = mixing(values.swapaxes(1, 2))
        elif not paired and np.may_share_memory(values, gathered):
            target[:] = values.swapaxes(1, 2)


def _batched_sequences(
    weights: Sequence[Spectrum],
    seeds: Sequence[np.random.SeedSequence],
    out: Array,
    mixing: Callable[[Array], Array] | None,
) -> None:
    from harness.compiled.batched_fft import BatchedFFT

    (paths, steps, groups), size = out.shape, weights[0].shape[1]
    batched, normals = BatchedFFT(size), Mixture(seeds, (paths + 1) * groups * size)
    buffers = np.empty((min(2, len(weights)), batched.modes, size), complex)
    unmixed = None if mixing is None else np.empty((2, steps, groups))
    for first in range(0, paths, 2):
        target = out[first : first + 2]
        values = target if unmixed is None else unmixed[: len(target)]
        for low in range(0, groups, batched.modes):
            modes = slice(low, low + batched.modes)
            spectra = normals.fill(buffers[:, : groups - low], (weight[modes] for weight in weights))
            batched.complex(spectra, values[..., modes])
        if mixing is not None:
            target[:] = mixing(values)
