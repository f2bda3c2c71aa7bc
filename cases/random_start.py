"""dU = (diag(-1, -4) U + [[0, 1], [-1, 0]] U) dt + dB^H on [0, 1], from a correlated Gaussian U(0).

It catches a scheme that ignores its u0 argument, or uses one start for all paths.
"""

import harness
from harness import Gaussian, Linear, Problem


@harness.case(order=1, tags=("linear",), L=1, C=1)
def random_start(hurst: float = 0.7) -> Problem:
    u0 = Gaussian([1, -1], [[1, 0.5], [0.5, 2]])
    return Problem(A=[[-1, 0], [0, -4]], f=Linear([[0, 1], [-1, 0]]), u0=u0, hurst=hurst)
