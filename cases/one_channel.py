"""dU_i = (A U + tanh U_{i-1})_i dt + b_i dB^H for three components in a ring and one channel, on [0, 1].

f couples the components, and b is a column. It catches a scheme that assumes M = m or a diagonal f.
"""

import numpy as np

import harness
from harness import Problem


@harness.case(order=1, tags=("nonlinear",), L=1, C=1)
def one_channel(hurst: float = 0.7) -> Problem:
    A = [[-2, 1, 0], [0, -3, 1], [0, 0, -4]]
    return Problem(A=A, f=lambda u: np.tanh(np.roll(u, 1, axis=1)), b=[1, 0, 0.5], u0=[1, 0, -1], hurst=hurst)
