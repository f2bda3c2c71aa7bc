"""The equation dU = (A U + f(U)) dt + b(t) dB^H, as a record of parts that check their own input."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.base.floats import usual_errors
from harness.base.values import Array, Record, fill, number, shown
from harness.equation.diffusion import Diffusion, as_diffusion
from harness.equation.drift import Drift, Linear, as_drift
from harness.equation.operator import Operator, as_operator
from harness.equation.propagators import Propagators
from harness.equation.start import GivenStart, Start, as_start
from harness.errors import BadInput, BadType

LARGEST_STIFFNESS = 1e100  # so that squares of |A|(T - t0) stay in the float range


class Parts(NamedTuple):
    """A, f, b and u0 as the harness works with them. `Problem` takes each in place of its argument."""

    operator: Operator
    drift: Drift
    diffusion: Diffusion
    start: Start


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(Record):
    """dU = (A U + f(U)) dt + b(t) dB^H on [t0, T], with U(t0) = u0 in R^m and M independent channels.

    A         a number (m = 1), or an (m, m) array, list or sparse matrix
    f         None, `Linear`, or a function (paths, m) -> (paths, m)
    b         a number (times the identity), (m,) for one channel, (m, M), or a function of t giving one
    u0        a number, (m,), `Gaussian`, or a function (rng, paths) -> (paths, m)
    jacobian  optional f', a function (paths, m) -> (paths, m, m); else differences are used where needed
    """

    A: Array
    u0: GivenStart
    hurst: float
    t0: float
    T: float
    m: int
    M: int
    linear: Linear | None
    """f with C (m, m) and c (m,), if it was given as None or `Linear`."""
    _parts: Parts

    @usual_errors
    def __init__(
        self,
        *,
        A: Any,
        hurst: float,
        f: Callable[[Array], Any] | None = None,
        b: Any = 1.0,
        u0: Any = 0.0,
        t0: float = 0.0,
        T: float = 1.0,
        jacobian: Callable[[Array], Any] | None = None,
    ) -> None:
        operator, t0, T = as_operator(A), number("t0", t0), number("T", T)
        if not 0 < T - t0 < np.inf:
            raise BadInput(f"T must be greater than t0, by a finite amount, got t0 = {t0} and T = {T}")
        if (stiffness := float(np.abs(operator.matrix).max()) * (T - t0)) > LARGEST_STIFFNESS:
            raise BadInput(f"A times (T - t0) must be below {LARGEST_STIFFNESS:g}, got {stiffness:g}")
        m = len(operator.matrix)
        made = Parts(operator, as_drift(f, jacobian, m), as_diffusion(b, m, t0, T), as_start(u0, m))
        fill(self, A=operator.matrix, u0=made.start.given, hurst=number("hurst", hurst, 0, 1), t0=t0, T=T)
        fill(self, m=m, M=made.diffusion.shape[1], linear=made.drift.linear, _parts=made)
        if not isinstance(f, Drift):  # else it comes from a problem that has been tried
            _try_functions(made, T, (T - t0) ** self.hurst)

    def f(self, u: Array) -> Array:
        """f on (paths, m). It works on copies, so an f that writes into u or reuses a buffer does no harm."""
        return self._parts.drift(u)

    def b(self, t: float) -> Array:
        """b(t), (m, M)."""
        return self._parts.diffusion(t)

    def propagators(self, h: float) -> Propagators:
        """The read-only matrices (e^{Ah}, phi1(Ah), phi2(Ah)), as the built-in schemes use them."""
        return self._parts.operator.propagators(number("h", h, above=0))

    def replace(self, **changes: Any) -> "Problem":
        """This problem with some arguments changed."""
        _, drift, diffusion, _ = self._parts
        arguments = {name: getattr(self, name) for name in ("A", "u0", "hurst", "t0", "T")}
        jacobian = None if "f" in changes else drift.jacobian
        return Problem(**{**arguments, "f": drift.function, "b": diffusion.given, "jacobian": jacobian, **changes})

    def __repr__(self) -> str:
        kind = "linear" if self.linear else "nonlinear"
        return f"<Problem: {kind}, m = {self.m}, M = {self.M}, H = {self.hurst:g}, [{self.t0:g}, {self.T:g}]>"


def parts(problem: Problem) -> Parts:
    """A function, so that users' problems have no attribute that they were not promised."""
    return problem._parts


def rebuilt(problem: Problem, **changes: Any) -> Problem:
    """As `Problem.replace`, for the harness's own variations: parts keep their caches and are not tried again."""
    kept = dict(zip(("A", "f", "b", "u0"), parts(problem), strict=True))
    return Problem(**{**kept, "hurst": problem.hurst, "t0": problem.t0, "T": problem.T, **changes})


def without_caches(problem: Problem) -> Problem:
    return rebuilt(problem, A=copy.copy(parts(problem).operator))


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        hint = "; call the case to get one" if callable(problem) else ""
        raise BadType(f"problem must be a harness.Problem, got {shown(problem)}{hint}")
    return problem


def _try_functions(made: Parts, T: float, reach: float) -> None:
    """Call the user's functions where a wrong shape cannot broadcast: on neither 1 nor m paths."""
    b, rng = made.diffusion(T), np.random.default_rng(0)
    u = made.start.draw(rng, 4 if made.start.m == 3 else 3)
    scale = np.abs(u).max(axis=0) + reach * np.abs(b).max(axis=1)
    made.drift.try_on(u + 0.1 * np.where(scale > 0, scale, scale.max() or 1) * rng.random(u.shape))
