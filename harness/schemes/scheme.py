"""What a scheme is, and the loop that all one-step schemes share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.equation.spectral import entries
from harness.equation.step import action
from harness.errors import BadInput
from harness.noise.record import Noise, swap, wanted_of
from harness.schemes.orders import Order

SchemeFunction = Callable[[Problem, Array, Noise], Any]


@dataclass(frozen=True)
class BuiltIn:
    """A scheme with the strong order that it declares for a problem, or None where it does not converge or apply.

    The order holds on smooth problems; with `needs_resolution`, only on steps with h|A| <= 1.
    """

    function: SchemeFunction
    order: Callable[[Problem], Order | None]
    needs_resolution: bool = False
    takes_g: bool = True
    takes_kernel: bool = False
    applies: Callable[[Problem], bool] = lambda _: True
    """Whether it takes the problem's kind of kernel, and of correlation."""
    remark: Callable[[Problem, int], str] | None = None
    """What a study should say of it, on so many steps."""

    @property
    def name(self) -> str:
        return self.function.__name__

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        if problem.kernel and not self.takes_kernel:
            raise no_kernel(self.name)
        return np.asarray(self.function(problem, u0, noise))


def no_kernel(name: str) -> BadInput:
    return BadInput(
        f"{name} does not apply to an equation with a kernel. Give a scheme that does: hybrid, volterra_euler, "
        "integrated_euler, exact_noise or multifactor."
    )


class Outside(ABC):
    """A scheme that runs outside this process. Each call costs a launch, and any failure ends the work."""

    nudged: Array | None = None
    """Its paths on the inputs that show its rounding, if it cannot be asked for them."""

    @abstractmethod
    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array: ...


def march(advance: Callable[[Array, float, float, Any], Array], u0: Array, noise: Noise, kicks: Iterable[Any]) -> Array:
    """V_{k+1} = advance(V_k, t_k, h_k, kick_k) from V_0 = u0, as (paths, n+1, m); or at the times that are wanted."""
    wanted = wanted_of(noise).tolist()
    V = np.empty((len(wanted), *u0.shape))
    rows, state = dict(zip(wanted, range(len(V)), strict=True)), u0
    V[0] = u0
    for k, (t, h, kick) in enumerate(zip(noise.t[:-1].tolist(), noise.h.tolist(), kicks, strict=True), start=1):
        state = advance(state, t, h, kick)
        if k in rows:
            V[rows[k]] = state
    return swap(V)


def drift(problem: Problem) -> Callable[[Array, float], Array]:
    """A u + f(t, u), as a function of (u, t)."""
    if not entries(problem.A).any():
        return problem.f
    A, f = action(problem.A), parts(problem).drift.passing
    return lambda u, t: A(u) + f(u, t)


def end_of(problem: Problem, t: float, h: float) -> float:
    """t + h, which rounding must not take beyond T: f or g may not be defined there."""
    return min(t + h, problem.T)
