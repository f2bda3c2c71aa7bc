"""dU = [[-49, 24], [-64, 31]] U dt + dB^H, U(0) = (1, 0), on [0, 1].

With f = 0 exponential Euler is exact, so any error above rounding is a fault. mu[A] is 36, which breaks (A4).
"""

import math

import harness
from harness import Problem


@harness.case(order=math.inf, tags=("linear", "exact"), breaks=("A4",))
def no_drift(hurst: float = 0.6) -> Problem:
    return Problem(A=[[-49, 24], [-64, 31]], u0=[1, 0], hurst=hurst)
