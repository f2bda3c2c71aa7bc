"""The default reference for nonlinear problems.

Its order is H + 1/2 where the noise enters f and the steps resolve A, and up to 2 where it does not.
"""

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap
from harness.schemes.scheme import BuiltIn, march


def exponential_trapezoid(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = V* + h phi2(Ah) (f(V*) - f(V_k)), where V* is the exponential Euler value."""
    operator = parts(problem).operator

    def advance(V: Array, h: float, I: Array) -> Array:
        step, slope = operator.step(h), problem.f(V)
        predicted = step.exp(V) + step.h_phi1(slope) + I
        return predicted + step.h_phi2(problem.f(predicted) - slope)

    return march(advance, u0, noise, swap(noise.convolution))


SCHEME = BuiltIn(exponential_trapezoid, lambda hurst: hurst + 0.5, at_least=True)
