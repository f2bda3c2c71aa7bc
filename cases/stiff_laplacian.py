"""dU = (E U + sin U) dt + dB^H on [0, T], with E the Laplacian on m points and U(0) its first sine.

The paper's stiff example. It catches schemes that are unstable, or that replace I_k by a multiple of ΔB.
"""

import numpy as np

import harness
from harness import Problem

from ._operators import laplacian, laplacian_eigenvalues, sine

LARGEST_DENSE = 4096


@harness.case(order=1, parameters={"hurst": (0.6, 0.9)}, tags=("paper", "nonlinear", "stiff"), L=1, C=1)
def stiff_laplacian(hurst: float = 0.7, m: int = 100, T: float = 0.1) -> Problem:
    A = laplacian(m) if m <= LARGEST_DENSE else harness.Spectral(laplacian_eigenvalues(m))
    return Problem(A=A, f=np.sin, u0=sine(m), hurst=hurst, T=T)
