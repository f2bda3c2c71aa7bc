"""The explicit Euler scheme. Its order holds where h|A| <= 1; above h|A| = 2 it diverges."""

from harness.base.values import Array
from harness.equation.problem import Problem
from harness.noise.record import Noise
from harness.schemes.scheme import BuiltIn, euler_order, increments, march


def euler(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = V_k + h (A V_k + f(V_k)) + b(t_k) ΔB_k."""

    def advance(V: Array, h: float, kick: Array) -> Array:
        return V + h * (V @ problem.A.T + problem.f(V)) + kick

    return march(advance, u0, noise, increments(problem, noise))


SCHEME = BuiltIn(euler, euler_order, needs_resolution=True)
