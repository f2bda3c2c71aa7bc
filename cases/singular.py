"""dU = ([[-1, 1], [0, 0]] U + (0, 1 - U_1)) dt + (0, 1) dB^H, U(0) = (1, 0), on [0, 1].

A has no inverse. It catches a scheme that takes the paper's A^{-1} at its word.
"""

import harness
from harness import Linear, Problem


@harness.case(order=1, tags=("linear",), L=2, C=2)
def singular(hurst: float = 0.8) -> Problem:
    return Problem(A=[[-1, 1], [0, 0]], f=Linear([[0, 0], [-1, 0]], [0, 1]), b=[0, 1], u0=[1, 0], hurst=hurst)
