"""dU = (E U + sin U) dt + dB^H on [0, T]: the paper's stiff example, with E held as its eigenvalues.

It catches an error constant that grows with |A|, which is 4e8 at m = 10,000.
"""

import numpy as np

import harness
from harness import Problem, Spectral


@harness.case(order=1, tags=("large",), L=1, C=1)
def spectral_laplacian(hurst: float = 0.7, m: int = 300, T: float = 0.1) -> Problem:
    x = np.arange(1, m + 1) / (m + 1)
    A = Spectral(-np.square(2 * (m + 1) * np.sin(np.pi * x / 2)), basis="sine")
    return Problem(A=A, f=np.sin, u0=np.sqrt(2 / (m + 1)) * np.sin(np.pi * x), hurst=hurst, T=T)
