"""How much a user's code rounds. It may use any precision inside, so that is measured.

The code runs on inputs nudged in equal amounts. Its result is smooth in the nudge but for rounding, so rounding is
what a high difference leaves. A median over several places forgives a kink.
"""

import numpy as np

from harness.base.values import EPS, Array

SINGLE = float(np.finfo(np.float32).eps)
DOUBLE = 1e-12  # code that rounds less than this works in double precision
ROUGHEST = 1e-5  # what jumps by more than this share of its size is not rounding
NUDGES = np.arange(7.0)
SIXTH_DIFFERENCE = 924**0.5  # the size of one, for independent errors of size 1


def measured_rounding(runs: Array, size: Array) -> Array:
    """The rounding of each column, of this size, from results (len(NUDGES), places, columns)."""
    with np.errstate(all="ignore"):
        jitter = 4 * np.median(np.abs(np.diff(runs, len(NUDGES) - 1, axis=0)[0]), axis=0) / SIXTH_DIFFERENCE
        floor = np.where(is_single(runs), SINGLE, EPS) * size
        return np.asarray(np.maximum(floor, np.where(jitter < ROUGHEST * size, jitter, 0)))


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
