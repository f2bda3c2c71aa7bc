"""dU = (E U + U - U³) dt + dB^H on [0, 0.1], with E the Laplacian on m points and U(0) its first sine.

f is only locally Lipschitz, which breaks (A1). The order is 1 all the same, on the paths that sampling meets.
"""

import harness
from harness import Problem

from ._operators import laplacian, sine


@harness.case(order=1, tags=("nonlinear", "stiff"), breaks=("A1",), L=1, C=1)
def allen_cahn(hurst: float = 0.7, m: int = 20) -> Problem:
    return Problem(A=laplacian(m), f=lambda u: u - u * u * u, u0=sine(m), hurst=hurst, T=0.1)
