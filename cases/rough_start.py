"""dU = (E U + sin U) dt + dB^H on [0, 0.1], with E the Laplacian on m points and U(0) standard normal.

E|A u0|² grows like m^5, so the theorem's constant is useless. The first step errs by h times the part of
u0 that survives it, of size h^(-1/4): while h|A| is large, the order in the sup norm is 3/4.
"""

import numpy as np

import harness
from harness import Gaussian, Problem

from ._operators import laplacian


@harness.case(order=0.75, tags=("nonlinear", "stiff"), steps=(16, 32, 64, 128), L=1, C=1)
def rough_start(hurst: float = 0.7, m: int = 100) -> Problem:
    return Problem(A=laplacian(m), f=np.sin, u0=Gaussian(np.zeros(m), 1), hurst=hurst, T=0.1)
