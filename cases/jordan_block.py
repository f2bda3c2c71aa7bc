"""dU = (J U - U/2) dt + b dB^H, U(0) = (1, 0, -1), on [0, 1]; J is one Jordan block at -3, b is 3×2.

J has a single eigenvector. It catches a scheme that diagonalises A, or that mixes up the channels.
"""

import numpy as np

import harness
from harness import Linear, Problem


@harness.case(order=1, tags=("linear",), L=1, C=1)
def jordan_block(hurst: float = 0.75) -> Problem:
    J = -3 * np.eye(3) + 2 * np.eye(3, k=1)
    return Problem(A=J, f=Linear(-0.5), b=[[1, 0], [0.5, 2], [0, -1]], u0=[1, 0, -1], hurst=hurst)
