"""dX = P dt, dP = (-4X - P - X) dt + dB^H, (X, P)(0) = (1, 0), on [0, 1]; the last -X is f.

Complex eigenvalues, and noise in one component. It catches a transposed A and a dropped imaginary part.
"""

import harness
from harness import Linear, Problem


@harness.case(order=1, tags=("linear",), L=4, C=4)
def damped_oscillator(hurst: float = 0.7) -> Problem:
    return Problem(A=[[0, 1], [-4, -1]], f=Linear([[0, 0], [-1, 0]]), b=[0, 1], u0=[1, 0], hurst=hurst)
