"""The reference where the solution comes near a pole of f or the edge of its domain, which explicit steps cross."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array
from harness.equation.domain import Domain, values_or_nan
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap
from harness.schemes.implicit import Implicit
from harness.schemes.scheme import end_of, march

NEAR = 1.5  # a step that changes the distance to a wall by this factor is taken implicitly


@dataclass(frozen=True, eq=False)
class ConfinedTrapezoid:
    """The exponential trapezoid scheme; near a wall, V_{k+1} = e^{Ah} V_k + h phi1(Ah) f(V_{k+1}) + I_k instead.

    Where that has no solution inside the domain, the path becomes NaN.
    """

    domain: Domain
    spread: Array
    """How far each component moves: the scale of those that have no wall."""
    __name__ = "confined_trapezoid"

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        operator = parts(problem).operator

        def advance(V: Array, t: float, h: float, I: Array) -> Array:
            step, slope, end = operator.step(h), values_or_nan(problem, V, t), end_of(problem, t, h)
            known = step.exp(V) + I
            predicted = known + step.h_phi1(slope)
            near = self._jumps(V, predicted)
            predicted[near] = V[near]
            result = predicted + step.h_phi2(values_or_nan(problem, predicted, end) - slope)
            if (near := near | self._jumps(V, result)).any():
                implicit = Implicit(problem, self.domain, end, step.h_phi1)
                result[near] = implicit.newton(known[near], V[near], self.spread)
            return result

        return march(advance, u0, noise, swap(noise.convolution))

    def _jumps(self, V: Array, following: Array) -> NDArray[np.bool_]:
        before, after = self.domain.room(V), self.domain.room(following)
        return np.asarray(((after * NEAR < before) | (after > before * NEAR)).any(axis=1))
