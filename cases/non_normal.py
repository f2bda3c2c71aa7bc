"""dU = ([[-1, 30], [0, -2]] U - U/2) dt + dB^H, U(0) = (1, 1), on [0, 1].

The eigenvalues are negative, yet mu[A] is 13.5, which breaks (A4). It catches a scheme that takes the
eigenvectors for orthogonal.
"""

import harness
from harness import Linear, Problem


@harness.case(order=1, tags=("linear",), breaks=("A4",))
def non_normal(hurst: float = 0.7) -> Problem:
    return Problem(A=[[-1, 30], [0, -2]], f=Linear(-0.5), u0=1, hurst=hurst)
