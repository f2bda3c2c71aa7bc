"""dU = (-2U + (1/2 - U)) dt + dB^H, U(0) = 1, on [0, 1].

The simplest exact solution, with H = 1/2 included. It catches a dropped constant in f.
"""

import harness
from harness import Linear, Problem


@harness.case(order=1, parameters={"hurst": (0.5, 0.7, 0.95)}, tags=("linear",), L=1, C=1)
def ornstein_uhlenbeck(hurst: float = 0.7) -> Problem:
    return Problem(A=-2, f=Linear(-1, 0.5), u0=1, hurst=hurst)
