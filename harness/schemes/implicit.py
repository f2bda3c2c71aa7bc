"""Solve X = known + W f(t, X) for all paths at once, inside the domain of f. W is a matrix such as h times Id."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse.linalg

from harness.base.values import EPS, Array
from harness.equation.domain import Domain, values_or_nan
from harness.equation.operator import WIDE
from harness.equation.problem import Problem
from harness.equation.step import Action

ITERATIONS = 60  # near a wall, each of them gains only one digit of the distance
SOLVED = 1e-10  # of the scale, for Newton's last move: what that leaves is rounding


@dataclass(frozen=True, eq=False)
class Implicit:
    problem: Problem
    domain: Domain
    t: float
    W: Action
    solved: float = SOLVED

    def newton(self, known: Array, X: Array, spread: Array) -> Array:
        """From X, each move cut so that it goes at most nine tenths of the way to a wall. NaN where it fails.

        `spread` is the scale of the components that have no wall nearer than that.
        """
        domain = self.domain
        for _ in range(ITERATIONS):
            scale, value = np.minimum(domain.room(X), spread), self.f(X)
            nudge = np.maximum(max(1e-6, self.solved**0.5 / 10) * scale, 100 * EPS * np.abs(X))
            solve = self._direct if self.problem.m <= WIDE else self._iterative
            move = solve(X, value, nudge, known + self.W(value) - X)
            ahead = np.where(move < 0, X - domain.low, domain.high - X)
            X = X + move * np.minimum(1, 0.9 * ahead / np.abs(move)).min(axis=1, keepdims=True)
            if not (unsolved := (np.abs(move) > self.solved * scale + 10 * EPS * np.abs(X)).any(axis=1)).any():
                break
        return np.where(unsolved[:, None], np.nan, X)

    def _direct(self, X: Array, value: Array, nudge: Array, residual: Array) -> Array:
        """Solve (Id - W f'(X)) move = residual."""
        identity = np.eye(self.problem.m)
        shifted = self.f((X[:, None] + nudge[..., None] * identity).reshape(-1, len(identity)))
        slopes = self.W(shifted.reshape(*X.shape, -1) - value[:, None]) / nudge[..., None]
        matrices = np.where(np.isfinite(slopes), identity - slopes, identity).swapaxes(1, 2)
        return np.asarray(np.linalg.solve(matrices, residual[..., None])[..., 0])

    def _iterative(self, X: Array, value: Array, nudge: Array, residual: Array) -> Array:
        """The same with no Jacobian, by GMRES on all paths as one system, in units of the nudge."""

        def times(flat: Array) -> Array:
            size = np.abs(v := flat.reshape(X.shape)).max(axis=1, keepdims=True).clip(1e-300)
            change = size * self.W(self.f(X + nudge * (v / size)) - value) / nudge
            return np.ravel(v - np.where(np.isfinite(change), change, 0))

        lost = ~np.isfinite(residual).all(axis=1, keepdims=True)
        wanted = np.where(lost, 0, residual / nudge)
        sizes = np.abs(wanted).max(axis=1, keepdims=True).clip(1e-300)
        system = scipy.sparse.linalg.LinearOperator((X.size, X.size), times, dtype=float)
        found = scipy.sparse.linalg.gmres(system, np.ravel(wanted / sizes), rtol=1e-4, restart=30, maxiter=4)[0]
        return np.where(lost, np.nan, found.reshape(X.shape) * sizes * nudge)

    def f(self, u: Array) -> Array:
        return values_or_nan(self.problem, u, self.t)
