"""dU = (-3U - U) dt + cos(omega t) dB^H, U(1/2) = 1, on [1/2, 2].

It catches a b(t) that is frozen, and a clock that starts at 0 instead of t0.
"""

import math

import harness
from harness import Linear, Problem


@harness.case(order=1, tags=("linear",), L=1, C=1)
def varying_noise(hurst: float = 0.7, omega: float = 7.0) -> Problem:
    return Problem(A=-3, f=Linear(-1), b=lambda t: math.cos(omega * t), u0=1, hurst=hurst, t0=0.5, T=2)
