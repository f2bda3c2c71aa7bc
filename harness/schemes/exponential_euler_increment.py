"""Exponential Euler with the usual shortcut for the noise.

It keeps the order only where h|A| <= 1. On the stiff Laplacian it falls to about H - 1/4.
"""

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise
from harness.schemes.scheme import BuiltIn, euler_order, increments, march


def exponential_euler_increment(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = e^{Ah} (V_k + b(t_k) ΔB_k) + h phi1(Ah) f(V_k)."""

    def advance(V: Array, h: float, kick: Array) -> Array:
        step = parts(problem).operator.step(h)
        return step.exp(V + kick) + step.h_phi1(problem.f(V))

    return march(advance, u0, noise, increments(problem, noise))


SCHEME = BuiltIn(exponential_euler_increment, euler_order, needs_resolution=True)
