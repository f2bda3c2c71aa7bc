"""The default reference for nonlinear problems.

Its order is H + 1/2 where the noise enters f and the steps resolve A, and up to 2 where it does not.
"""

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap
from harness.schemes import orders
from harness.schemes.scheme import BuiltIn, end_of, march


def exponential_trapezoid(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = V* + h phi2(Ah) (f(t_{k+1}, V*) - f(t_k, V_k)), where V* is the exponential Euler value."""
    operator, f = parts(problem).operator, parts(problem).drift

    def advance(V: Array, t: float, h: float, I: Array) -> Array:
        step, slope = operator.step(h), f(V, t)
        predicted = step.exp(V) + step.h_phi1(slope) + I
        return predicted + step.h_phi2(f.passing(predicted, end_of(problem, t, h)) - slope)

    return march(advance, u0, noise, swap(noise.convolution))


SCHEME = BuiltIn(exponential_trapezoid, orders.exponential_trapezoid, takes_g=False)
