"""What a scheme is, and the loop that all one-step schemes share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.base.values import Array
from harness.equation.problem import Problem
from harness.noise.record import Noise, swap

SchemeFunction = Callable[[Problem, Array, Noise], Any]


@dataclass(frozen=True)
class BuiltIn:
    """A scheme with the strong order that it declares.

    The order holds on smooth problems; with `needs_resolution`, only on steps with h|A| <= 1.
    """

    function: SchemeFunction
    order: Callable[[float], float]  # of H
    at_least: bool = False
    needs_resolution: bool = False

    @property
    def name(self) -> str:
        return self.function.__name__

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        return np.asarray(self.function(problem, u0, noise))


def euler_order(hurst: float) -> float:
    """min(H + 1/2, 1): the rate of the left-point rule for the time integral of fBm."""
    return min(hurst + 0.5, 1.0)


def march(advance: Callable[[Array, float, Array], Array], u0: Array, noise: Noise, kicks: Iterable[Array]) -> Array:
    """V_{k+1} = advance(V_k, h_k, kick_k) from V_0 = u0, as (paths, n+1, m)."""
    V = np.empty((len(noise.t), *u0.shape))
    V[0] = state = u0
    for k, (h, kick) in enumerate(zip(noise.h.tolist(), kicks, strict=True), start=1):
        V[k] = state = advance(state, h, kick)
    return swap(V)


def increments(problem: Problem, noise: Noise) -> Iterable[Array]:
    """b(t_k) ΔB_k for each step, (paths, m)."""
    return (dB @ problem.b(t).T for t, dB in zip(noise.t.tolist(), swap(noise.dB), strict=False))
