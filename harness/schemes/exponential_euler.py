"""The scheme of the paper. Its order holds at any h|A|."""

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap
from harness.schemes import orders
from harness.schemes.scheme import BuiltIn, march


def exponential_euler(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = e^{Ah} V_k + h phi1(Ah) f(t_k, V_k) + I_k."""
    operator, f = parts(problem).operator, parts(problem).drift.passing

    def advance(V: Array, t: float, h: float, I: Array) -> Array:
        step = operator.step(h)
        return step.exp(V) + step.h_phi1(f(V, t)) + I

    return march(advance, u0, noise, swap(noise.convolution))


SCHEME = BuiltIn(exponential_euler, orders.exponential_left_point, takes_g=False)
