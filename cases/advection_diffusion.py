"""dU = ((E - speed D) U + sin U) dt + b dB^H on [0, 0.1]; E and D are the second and first differences on
m points, and b holds two sines.

Stiff and not symmetric. It catches a scheme that treats A as symmetric.
"""

import numpy as np

import harness
from harness import Problem

from ._operators import gradient, laplacian, sine


@harness.case(order=1, tags=("nonlinear", "stiff"), L=1, C=1)
def advection_diffusion(hurst: float = 0.7, m: int = 20, speed: float = 5.0) -> Problem:
    b = np.column_stack([sine(m), sine(m, 5)])
    return Problem(A=laplacian(m) - speed * gradient(m), f=np.sin, b=b, u0=sine(m), hurst=hurst, T=0.1)
