"""Euler's scheme, implicit in A. It is stable at any step, but its order holds only where h|A| <= 1."""

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise
from harness.schemes.scheme import BuiltIn, euler_order, increments, march


def linearly_implicit_euler(problem: Problem, u0: Array, noise: Noise) -> Array:
    """(Id - hA) V_{k+1} = V_k + h f(V_k) + b(t_k) ΔB_k."""
    resolvent = parts(problem).operator.resolvent

    def advance(V: Array, h: float, kick: Array) -> Array:
        return resolvent(h)(V + h * problem.f(V) + kick)

    return march(advance, u0, noise, increments(problem, noise))


SCHEME = BuiltIn(linearly_implicit_euler, euler_order, needs_resolution=True)
