"""Noise on finer steps, given its increments on coarse ones."""

from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.linalg

from harness.base.values import Array
from harness.equation.channels import Channels
from harness.equation.problem import Problem, channels_of
from harness.noise.increments import all_lags, even_spectrum
from harness.noise.joint import increment_covariances, increment_root
from harness.noise.record import swap

DENSE = 2048  # steps, up to which their covariance is factored as a matrix


def conditional_shift(problem: Problem, fine: Array, coarse: Array) -> Array:
    """What gives free increments `fine` the law of fBm's, given that they add up to `coarse`. Both are (paths, n, M).

    It is C_{fine, coarse} C_{coarse}^{-1} (coarse - the sums of fine), where the C are covariances.
    """
    (paths, n, _), steps = fine.shape, coarse.shape[1]
    ratio, shift = n // steps, np.empty_like(fine)
    missing = coarse - fine.reshape(paths, steps, ratio, -1).sum(axis=2)
    if channels_of(problem).crossed.any():
        sizes = ((problem.T - problem.t0) / n) ** channels_of(problem).hurst
        return np.asarray(sizes * _crossed_shift(channels_of(problem), missing / sizes, ratio))
    for hurst, group in channels_of(problem).groups.items():
        covariance = all_lags(steps - 1, hurst) * ratio ** (2 * hurst)
        solved = _toeplitz_solve(covariance, swap(missing[..., group]).reshape(steps, -1))
        # The product with the fine covariance, which is Toeplitz, through its circulant embedding.
        spectrum = even_spectrum(all_lags(n, hurst))
        for path, own in zip(shift, solved.T.reshape(paths, -1, steps), strict=True):  # one by one, to stay in cache
            spread = scipy.fft.rfft(np.repeat(own, ratio, axis=1), 2 * n) * spectrum
            path[:, group] = scipy.fft.irfft(spread)[:, :n].T
    return shift


def _crossed_shift(channels: Channels, missing: Array, ratio: int) -> Array:
    """Correlated channels that differ in H must be solved for together. The fine steps are of size 1."""
    paths, steps, _ = missing.shape
    factor, scale = _crossed_factor(channels, steps), float(ratio) ** channels.hurst
    solved = scipy.linalg.cho_solve((factor, True), (missing / scale).reshape(paths, -1).T).T.reshape(missing.shape)
    n, spread = ratio * steps, np.repeat(solved / scale, ratio, axis=1)
    by_lag = increment_covariances(channels, n)
    circle = np.concatenate([by_lag, by_lag[-2:0:-1].swapaxes(1, 2)])
    spectrum = np.einsum("fij,pfj->pfi", scipy.fft.rfft(circle, axis=0), scipy.fft.rfft(spread, 2 * n, axis=1))
    return np.asarray(scipy.fft.irfft(spectrum, axis=1)[:, :n])


@lru_cache(maxsize=4)
def _crossed_factor(channels: Channels, steps: int) -> Array:
    return increment_root(channels, steps)


def _toeplitz_solve(column: Array, right: Array) -> Array:
    """A large one by Gohberg and Semencul's formula, which needs only the first column x of the inverse."""
    if len(column) <= DENSE:
        return np.asarray(scipy.linalg.solve(scipy.linalg.toeplitz(column), right, assume_a="pos"))

    def gram(lower: Array) -> Array:
        """L L^T right, for the lower triangular Toeplitz matrix L with this first column."""
        corner = np.eye(1, len(lower))[0] * lower[0]
        halfway = scipy.linalg.matmul_toeplitz((corner, lower), right)
        return np.asarray(scipy.linalg.matmul_toeplitz((lower, corner), halfway))

    x = scipy.linalg.solve_toeplitz(column, np.eye(1, len(column))[0])
    return np.asarray((gram(x) - gram(np.append(0, x[:0:-1]))) / x[0])
