"""du = (u_xx - u + 1) dt + dW on (0, 1) and [0, 0.1], in m sines. The k-th sine of W is an fBm times k^-decay.

Linear, so the reference is exact. It catches a scheme that takes b for the identity, or for a diagonal matrix.
"""

import numpy as np

import harness
from harness import Linear, Problem, Spectral


@harness.case(order=1, tags=("large",), L=1, C=1)
def coloured_heat(hurst: float = 0.7, m: int = 300, decay: float = 1.0) -> Problem:
    k = np.arange(1.0, m + 1)
    A, b = Spectral(-np.square(np.pi * k)), Spectral(np.sqrt(m + 1) * k**-decay)
    return Problem(A=A, f=Linear(-1, 1), b=b, u0=np.sin(np.pi * k / (m + 1)), hurst=hurst, T=0.1)
