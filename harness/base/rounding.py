"""How much a user's code rounds. It may use any precision inside, so that is measured.

The code runs on inputs nudged in equal amounts. Its result is smooth in the nudge but for rounding, so rounding is
what a high difference leaves. A median over several places forgives a kink.
"""

import numpy as np

from harness.base.values import EPS, Array

SINGLE = float(np.finfo(np.float32).eps)
DOUBLE = 1e-12  # code that rounds less than this works in double precision
ROUGHEST = 1e-5  # what jumps by more than this share of its size is not rounding
MOST_PRINTED = 13  # digits; more cannot be told from double precision
FEWEST_PRINTED, PRINTED_SAMPLE = 8, 1000  # different values that show them
NUDGES = np.arange(7.0)
SIXTH_DIFFERENCE = 924**0.5  # the size of one, for independent errors of size 1


def measured_rounding(runs: Array, size: Array) -> Array:
    """The rounding of each column, of this size, from results (len(NUDGES), places, columns)."""
    with np.errstate(all="ignore"):
        jitter = 4 * np.median(np.abs(np.diff(runs, len(NUDGES) - 1, axis=0)[0]), axis=0) / SIXTH_DIFFERENCE
        floor = np.where(is_single(runs), SINGLE, EPS) * size
        return np.asarray(np.maximum(floor, np.where(jitter < ROUGHEST * size, jitter, 0)))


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
