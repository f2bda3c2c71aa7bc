"""Whether a matrix has a symmetry but for rounding."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from harness.base.values import EPS, Array

SKEW = 16 * EPS  # of the largest entry: what building a matrix from transforms or products leaves
COUPLED = 1e-8  # of the largest entry, from which two components are on one scale
MIRRORED_FROM = 64  # m, from which the parity of eigenvectors is worth loading the compiler for
MIXED = 1e-9  # the part of an eigenvector that has the other parity; its square is far below rounding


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


def with_exact_parity(A: Array, Q: Array) -> Array:
    """The eigenvectors Q, each made exactly even or odd, if A is the same with its components in reverse order.

    Reversal then commutes with A, so what is dropped is the eigensolver's error and no residual grows. Where two
    eigenvalues nearly coincide, their vectors need not have a parity, and Q is left as it is.
    """
    if not np.allclose(A, A[::-1, ::-1], rtol=SKEW, atol=0):
        return Q
    exact = (Q + np.sign((Q * Q[::-1]).sum(axis=0)) * Q[::-1]) / 2
    return exact if np.linalg.norm(exact - Q, axis=0).max() <= MIXED else Q


def has_parity(Q: Array) -> bool:
    """Whether each column is exactly even or odd."""
    return bool((np.all(Q[::-1] == Q, axis=0) | np.all(-Q[::-1] == Q, axis=0)).all())
