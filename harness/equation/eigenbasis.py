"""A problem written in the eigenbasis of A, where that makes b diagonal too.

There the noise needs no rotation and coarsens entry by entry, which saves most matrix products on the
reference's fine grid. Only the few values on the levels are rotated back.
"""

from dataclasses import dataclass, field

import numpy as np

from harness.base.values import Array
from harness.equation.bases import Axes, Eigenbasis
from harness.equation.drift import Drift
from harness.equation.problem import Problem, channels_of, multiplier, parts, rebuilt
from harness.equation.spectral import eigenvalues_in, spectral


@dataclass(frozen=True, eq=False)
class Frame:
    """`problem` is the equation of W, where U = Q W."""

    problem: Problem
    basis: Eigenbasis = field(default_factory=Axes)

    def back(self, W: Array) -> Array:
        """U from W, for (paths, times, ..., m)."""
        return self.basis.back(W.swapaxes(0, 1)).swapaxes(0, 1)


def eigenframe(problem: Problem) -> Frame:
    """dW = (Λ W + Q^T f(Q W)) dt + β dB^H if A = Q Λ Q^T and b = Q β Q^T, with one H; else the problem."""
    operator, drift, diffusion, start = parts(problem)
    if problem.m == 1 or multiplier(problem) or diffusion.varies or len(channels_of(problem).groups) > 1:
        return Frame(problem)
    if problem.kernel or problem.correlation is not None:
        return Frame(problem)
    b = problem.b(problem.t0)
    if problem.m != problem.M or not (modes := operator.modes()) or isinstance(basis := modes.basis, Axes):
        return Frame(problem)
    if (weights := eigenvalues_in(b, basis)) is None:
        return Frame(problem)

    def u0(rng: np.random.Generator, paths: int) -> Array:
        return basis.into(start.draw(rng, paths))

    A, b = (spectral(values.copy(), Axes()) for values in (modes.rates[0], weights))
    return Frame(rebuilt(problem, A=A, b=b, f=_RotatedDrift(drift, place=drift.place, basis=basis), u0=u0), basis)


@dataclass(frozen=True, eq=False)
class _RotatedDrift(Drift):
    function: Drift
    basis: Eigenbasis = field(kw_only=True)

    def __call__(self, u: Array, t: float | None = None) -> Array:
        return self.basis.into(self.function.unguarded(self.basis.back(u), t))

    passing = unguarded = __call__  # each change of basis makes a new array
