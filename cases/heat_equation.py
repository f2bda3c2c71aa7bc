"""dU = (E U + U) dt + dB^H on [0, 0.1], with E the Laplacian on m points and U(0) its first sine.

Stiff, with an exact solution. It catches what the stiff Laplacian does, with no reference scheme to doubt.
"""

import harness
from harness import Linear, Problem

from ._operators import laplacian, sine


@harness.case(order=1, tags=("linear", "stiff"), L=1, C=1)
def heat_equation(hurst: float = 0.7, m: int = 30) -> Problem:
    return Problem(A=laplacian(m), f=Linear(1), u0=sine(m), hurst=hurst, T=0.1)
