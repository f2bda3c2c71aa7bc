"""Fractional Gaussian noise: the increments of fBm on a uniform grid."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import EPS, Array, Seed, count, number, seed_sequence
from harness.compiled.switch import can_use
from harness.errors import Unsupported
from harness.noise.circulant import half_circle, scalar_sequences, to_weights, whole_circle
from harness.noise.normals import Normals

FAR_LAG = 1024  # from which a few terms of the series will do
NEAR_TERMS, FAR_TERMS = 28, 3  # terms fall by lag^-2: 4^-28 and 1024^-6 are below rounding
TAYLOR_FROM, RUN, TAYLOR_TERMS = 2**14, 256, 10  # (256/2^14)^10 and 2^(-14·4) are below rounding too
SPECTRUM_ROUNDING = 32 * EPS  # of the largest eigenvalue: the FFT's own error
LONG_PATH = 2**17  # steps from which the FFT no longer fits the cache
ONE_TRANSFORM_FROM = 2**20  # steps, whose normals load numba anyway
SPLIT_FROM = 2**13  # below this a direct cosine transform is as fast


def autocovariance(lags: Array, hurst: float) -> Array:
    """(|k+1|^{2H} - 2|k|^{2H} + |k-1|^{2H})/2 at increasing whole lags k >= 0.

    As printed it cancels at large k. The sum of binom(2H, 2j) k^{2H-2j} over j >= 1 has terms of one sign.
    """
    binomials = _binomials(2 * hurst, 2 * NEAR_TERMS)[2::2]
    one, two, far = np.searchsorted(lags, [1, 2, FAR_LAG])
    values = np.empty(len(lags))
    values[:one] = 1
    values[one:two] = math.expm1((2 * hurst - 1) * math.log(2))
    for part, terms in ((slice(two, far), NEAR_TERMS), (slice(far, None), FAR_TERMS)):
        inverse_square, series = 1 / np.square(lags[part]), values[part]
        series[:] = 0
        for binomial in binomials[terms - 1 :: -1]:
            series += binomial
            series *= inverse_square
        series *= lags[part] ** (2 * hurst)
    return values


def all_lags(last: int, hurst: float) -> Array:
    """The autocovariance at the lags 0..last. Far out, each run of lags comes from one Taylor series, with no power."""
    if last < 2 * TAYLOR_FROM:
        return autocovariance(np.arange(last + 1.0), hurst)
    starts = np.arange(float(TAYLOR_FROM), last + 1, RUN)[:, None]
    values, n = np.empty(TAYLOR_FROM + RUN * len(starts)), np.arange(TAYLOR_TERMS)
    values[:TAYLOR_FROM] = autocovariance(np.arange(float(TAYLOR_FROM)), hurst)
    terms = [_binomials(2 * hurst, 4)[j] * _binomials(2 * hurst - j, n[-1]) / starts**j for j in (2, 4)]
    series = sum(terms) * starts ** (2 * hurst) * np.vander(1 / starts[:, 0], TAYLOR_TERMS, increasing=True)
    np.matmul(series, np.arange(float(RUN)) ** n[:, None], out=values[TAYLOR_FROM:].reshape(-1, RUN))
    return values[: last + 1]


def _binomials(power: float, last: int) -> Array:
    return np.cumprod([1, *((power - np.arange(last)) / np.arange(1, last + 1))])


def even_spectrum(x: Array) -> Array:
    """The DCT-I of x. SciPy pads that to twice the length; splitting even from odd frequencies does not."""
    half, odd = divmod(len(x) - 1, 2)
    if odd or len(x) < SPLIT_FROM:
        return np.asarray(scipy.fft.dct(x, 1))
    spectrum, mirrored = np.empty_like(x), x[::-1]
    spectrum[::2] = even_spectrum(x[: half + 1] + mirrored[: half + 1])
    spectrum[1::2] = scipy.fft.dct(x[:half] - mirrored[:half], 3, overwrite_x=True)
    return spectrum


@usual_errors
def fgn(steps: int, hurst: float, T: float = 1.0, paths: int = 1, seed: Seed = None) -> Array:
    """Increments of fBm over `steps` equal steps of [0, T], exact in law: (paths, steps)."""
    steps, paths, stream = count("steps", steps), count("paths", paths), seed_sequence(seed)
    hurst, T = number("hurst", hurst, 0, 1), number("T", T, above=0)
    require_memory(8 * steps * (paths + 10), "fgn with so many steps and paths")
    spectrum = even_spectrum(all_lags(half_circle(steps), hurst))
    if spectrum.min() < -SPECTRUM_ROUNDING * spectrum.max():
        raise Unsupported(f"the circulant embedding for hurst = {hurst} is not positive to rounding")
    weights = to_weights(np.sqrt(np.maximum(spectrum, 0, out=spectrum), out=spectrum))
    weights *= (T / steps) ** hurst
    increments = np.empty((paths, steps))
    if steps < LONG_PATH:
        scalar_sequences([whole_circle(weights[:, None])], [stream], increments[..., None])
    else:
        long_paths(weights, stream, increments)
    return increments


def long_paths(weights: Array, seed: np.random.SeedSequence, out: Array) -> None:
    """The same sum of random cosines and sines, taken at the times k + 1/2, which leaves the law unchanged.

    There it is a DCT-III plus a DST-III: half as long as the FFT, and that halves the misses of the cache.
    """
    normals, source = np.empty((len(weights), 2)), Normals(seed, 2 * len(weights) * len(out))
    add_up: Callable[[Array, Array], None] = _in_two_transforms
    if (N := len(weights) - 1) >= ONE_TRANSFORM_FROM and N.bit_count() == 1 and can_use("long_sum"):
        from harness.compiled.long_sum import LongSum

        add_up = LongSum(N)
    for path in out:
        source.fill(normals, weights)
        add_up(normals, path)


def _in_two_transforms(terms: Array, path: Array) -> None:
    cosines = scipy.fft.dct(terms[:-1, 0], 3, overwrite_x=True)
    sines = scipy.fft.dst(terms[1:, 1], 3, overwrite_x=True)
    np.add(cosines[: len(path)], sines[: len(path)], out=path)
