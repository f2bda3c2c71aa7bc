"""The orthonormal DST-I, y_k = sqrt(2/N) Σ_j x_j sin(π j k/N) for j, k = 1..m and N = m + 1. It is its own inverse."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import scipy.fft

from harness.base.values import Array
from harness.compiled.switch import can_use

SMALLEST = 64  # m, below which loading the compiler does not pay
LARGEST_SUM = 600  # of p and q, which is the operations for each number; beyond it an FFT is faster


@lru_cache(maxsize=8)
def sine_transform(m: int) -> Callable[[Array], Array]:
    """It acts on the rows of (rows, m). Round sizes are bad ones for an FFT: 10,001 is 73 × 137."""
    N = m + 1
    p = max(p for p in range(1, math.isqrt(N) + 1) if N % p == 0 and math.gcd(p, N // p) == 1)
    if m < SMALLEST or N % 2 == 0 or p + N // p > LARGEST_SUM or not can_use("factored_sine"):
        return partial(scipy.fft.dst, type=1, norm="ortho")
    from harness.compiled.factored_sine import FactoredSine

    return FactoredSine(p, N // p)
