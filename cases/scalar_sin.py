"""dU = (-2U - sin U) dt + dB^H, U(0) = 1, on [0, 1].

The paper's own example. It tells order 1 from order H.
"""

import numpy as np

import harness
from harness import Problem


@harness.case(order=1, parameters={"hurst": (0.6, 0.7, 0.8, 0.9)}, tags=("paper", "nonlinear"), L=1, C=1)
def scalar_sin(hurst: float = 0.7) -> Problem:
    return Problem(A=-2, f=lambda u: -np.sin(u), u0=1, hurst=hurst)
