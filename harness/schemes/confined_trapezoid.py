"""The reference where the solution comes near a pole of f or the edge of its domain, which explicit steps cross."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.base.values import EPS, Array
from harness.equation.domain import Domain, values_or_nan
from harness.equation.operator import Action
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap
from harness.schemes.scheme import march

NEAR = 1.5  # a step that changes the distance to a wall by this factor is taken implicitly
ITERATIONS = 60
SOLVED = 1e-10  # of the distance to the wall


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

        def advance(V: Array, h: float, I: Array) -> Array:
            step, slope = operator.step(h), values_or_nan(problem, V)
            known = step.exp(V) + I
            predicted = known + step.h_phi1(slope)
            near = self._jumps(V, predicted)
            predicted[near] = V[near]
            result = predicted + step.h_phi2(values_or_nan(problem, predicted) - slope)
            if (near := near | self._jumps(V, result)).any():
                result[near] = self._implicit(problem, step.h_phi1, known[near], V[near])
            return result

        return march(advance, u0, noise, swap(noise.convolution))

    def _jumps(self, V: Array, following: Array) -> NDArray[np.bool_]:
        before, after = self.domain.room(V), self.domain.room(following)
        return np.asarray(((after * NEAR < before) | (after > before * NEAR)).any(axis=1))

    def _implicit(self, problem: Problem, h_phi1: Action, known: Array, X: Array) -> Array:
        """Newton's method from X, each move cut so that it goes at most nine tenths of the way to a wall."""
        identity = np.eye(problem.m)
        for _ in range(ITERATIONS):
            scale, value = np.minimum(self.domain.room(X), self.spread), values_or_nan(problem, X)
            nudge = np.maximum(1e-6 * scale, 100 * EPS * np.abs(X))
            shifted = values_or_nan(problem, (X[:, None] + nudge[..., None] * identity).reshape(-1, problem.m))
            slopes = h_phi1(shifted.reshape(*X.shape, -1) - value[:, None]) / nudge[..., None]
            matrices = np.where(np.isfinite(slopes), identity - slopes, identity).swapaxes(1, 2)
            move = np.linalg.solve(matrices, (known + h_phi1(value) - X)[..., None])[..., 0]
            ahead = np.where(move < 0, X - self.domain.low, self.domain.high - X)
            X = X + move * np.minimum(1, 0.9 * ahead / np.abs(move)).min(axis=1, keepdims=True)
            if not (unsolved := (np.abs(move) > SOLVED * scale + 10 * EPS * np.abs(X)).any(axis=1)).any():
                break
        return np.where(unsolved[:, None], np.nan, X)
