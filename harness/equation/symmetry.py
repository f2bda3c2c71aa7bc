"""Whether a matrix is symmetric but for rounding."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from harness.base.values import EPS, Array

SKEW = 16 * EPS  # of the largest entry: what building a matrix from transforms or products leaves
COUPLED = 1e-8  # of the largest entry, from which two components are on one scale


def symmetric_part(A: Array) -> Array | None:
    """S, if A = S + K for a K that is rounding. Then |e^{At} - e^{St}| <= t |K| e^{mu[A] t}, with |K| <= SKEW m |A|.

    A tiny entry is no rounding if it alone joins two components: they may be in very different units.
    """
    if np.array_equal(A, A.T):
        return A
    S, largest = A / 2 + A.T / 2, np.abs(A).max()
    if np.abs(A - S).max() > SKEW * largest:
        return None
    _, groups = connected_components(np.abs(S) > COUPLED * largest, directed=False)
    return None if ((A != S) & (groups[:, None] != groups)).any() else S
