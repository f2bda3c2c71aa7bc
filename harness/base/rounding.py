"""How much a user's code rounds. It may use any precision inside, so that is measured.

The code runs on nudged inputs. Its result is smooth in the nudge but for rounding, so rounding is what a polynomial
leaves of it. A median over several places forgives a kink.
"""

import numpy as np

from harness.base.values import EPS, Array

SINGLE = float(np.finfo(np.float32).eps)
DOUBLE = 1e-12  # code that rounds less than this works in double precision
ROUGHEST = 1e-5  # what jumps by more than this share of its size is not rounding
MOST_PRINTED = 13  # digits; more cannot be told from double precision
FEWEST_PRINTED, PRINTED_SAMPLE = 8, 1000  # different values that show them
NUDGES = np.arange(7.0)
# A rounded coefficient is one sawtooth in all places, which equal nudges can meet along a straight line.
UNEVEN_NUDGES = np.append(NUDGES, np.sqrt([0.2, 3, 7, 13, 19, 29]))
DEGREE = 5


def measured_rounding(runs: Array, size: Array) -> Array:
    """The rounding of each column, of this size, from results (nudges, places, columns) on either set of nudges."""
    with np.errstate(all="ignore"):
        jitter = np.maximum(4 * _residual(runs[: len(NUDGES)]), 2 * _residual(runs))
        floor = np.where(is_single(runs), SINGLE, EPS) * size
        return np.asarray(np.maximum(floor, np.where(jitter < ROUGHEST * size, jitter, 0)))


def _residual(runs: Array) -> Array:
    """Its RMS, at the median place."""
    powers = np.vander(UNEVEN_NUDGES[: len(runs)] - NUDGES.mean(), DEGREE + 1)
    beyond = np.linalg.qr(powers, mode="complete")[0][:, DEGREE + 1 :]
    residuals = np.tensordot(beyond.T, runs - runs[0], 1)
    return np.asarray(np.median(np.hypot.reduce(np.abs(residuals), axis=0), axis=0) / np.sqrt(len(residuals)))


def printed_rounding(values: Array, size: Array) -> Array:
    """The last digit of each column, of this size, if `values` went through text with few digits; else 0.

    The text may have kept so many significant digits, or so many decimals. Unlike rounding in a step, this does not
    build up.
    """
    found = np.unique(np.abs(values[np.isfinite(values) & (np.abs(values) > 1e-290)]))
    found = found[:: len(found) // PRINTED_SAMPLE + 1]
    if len(found) < FEWEST_PRINTED:
        return np.zeros_like(size)
    leading = np.floor(np.log10(found))
    scaled = found * 10.0 ** (np.arange(MOST_PRINTED)[:, None] - leading)
    whole = np.abs(scaled - np.rint(scaled)) <= 8 * EPS * scaled
    if not whole[-1].all():
        return np.zeros_like(size)
    further = whole.argmax(axis=0)  # digits after the leading one
    with np.errstate(divide="ignore"):
        return np.asarray(10 ** np.maximum(np.floor(np.log10(size)) - further.max(), (leading - further).min()))


def relative_rounding(runs: Array, size: Array) -> float:
    """The largest share of its size by which a column rounds."""
    with np.errstate(all="ignore"):
        shares = measured_rounding(runs, size) / size
    return float(shares[np.isfinite(shares)].max(initial=EPS))


def is_single(values: Array) -> bool:
    """Whether all are float32 numbers, and not just because they are short ones such as 1 or 0.75."""
    with np.errstate(all="ignore"):
        short = np.frexp(values)[0] * 2**12
        return bool(np.array_equal(values, values.astype(np.float32), equal_nan=True) and (short % 1 > 0).any())
