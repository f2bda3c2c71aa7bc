"""dU = (-2U - U) dt + dB^H, U(0) = 0, on [0, 1], with H below 1/2.

Outside the theorem: the order is H + 1/2. It catches formulas that hold only for H > 1/2.
"""

import harness
from harness import Linear, Problem


@harness.case(
    order=lambda problem: min(problem.hurst + 0.5, 1),
    parameters={"hurst": (0.1, 0.3)},
    tags=("linear",),
    L=1,
    C=1,
)
def rough_noise(hurst: float = 0.3) -> Problem:
    return Problem(A=-2, f=Linear(-1), hurst=hurst)
