"""e^{At} in float64 at many times, by a Padé approximant and squaring."""

import math

import numpy as np

from harness.base.values import Array

DEGREE = 7  # at norm 1/2 the [7/7] approximant errs by 1e-20
COEFFICIENTS = [math.comb(DEGREE, j) / math.perm(2 * DEGREE, j) for j in range(DEGREE + 1)]


def exponentials(A: Array, times: Array) -> Array:
    """(len(times), m, m), for times of similar size.

    e^X and e^X - I are squared side by side: the first keeps small entries accurate, the second those near 1.
    """
    squarings = max(0, math.frexp(float(np.linalg.norm(A, np.inf) * times.max()))[1] + 1)
    X, identity = np.ldexp(A * times[:, None, None], -squarings), np.eye(len(A))
    X2 = X @ X
    even, odd = np.zeros((2, *X.shape))
    for j in range(DEGREE - 1, -1, -2):
        even, odd = even @ X2 + COEFFICIENTS[j] * identity, odd @ X2 + COEFFICIENTS[j + 1] * identity
    excess = np.linalg.solve(even - X @ odd, 2 * X @ odd)
    exp = identity + excess
    with np.errstate(over="ignore", invalid="ignore"):  # callers report what is not finite
        for _ in range(squarings):
            excess = 2 * excess + excess @ excess
            exp = np.where((identity == 1) & (np.abs(excess) < 0.5), identity + excess, exp @ exp)
    return np.asarray(exp)
