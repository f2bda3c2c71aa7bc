"""du = (Δu + sin u) dt + dW on the unit square and [0, 0.05], on a grid of rows × columns inner points.

W is smoothed by (-Δ)^(-1/2). The grid is not square, so this catches a state that is laid out the other way round.
"""

import numpy as np

import harness
from harness import Problem, Spectral


@harness.case(order=1, tags=("large",), L=1, C=1)
def heat_2d(hurst: float = 0.7, rows: int = 15, columns: int = 20) -> Problem:
    x, y = np.ix_(np.arange(1, rows + 1) / (rows + 1), np.arange(1, columns + 1) / (columns + 1))
    rates = np.square(2 * (rows + 1) * np.sin(np.pi * x / 2)) + np.square(2 * (columns + 1) * np.sin(np.pi * y / 2))
    b, u0 = Spectral(np.sqrt((rows + 1) * (columns + 1) / rates)), np.sin(np.pi * x) * np.sin(np.pi * y)
    return Problem(A=Spectral(-rates), f=np.sin, b=b, u0=u0.ravel(), hurst=hurst, T=0.05)
