"""The drift f."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from harness.base.values import Array, Record, fill, real_array, shown, vector
from harness.equation.calls import TimePlace, call_at, require_separate_rows, returned, time_place, warn_of_name
from harness.equation.spectral import Matrix, as_matrix, like
from harness.equation.step import Action, action
from harness.errors import BadInput, BadType

NAMED_AS_TIME = "The one argument of f is named {name}, but f gets the state there. For a forcing, write f(t, u)."


@dataclass(frozen=True, eq=False, init=False)
class Linear(Record):
    """f(u) = C u + c. A number C stands for that multiple of the identity, a number c for every component."""

    C: Matrix
    c: Array

    def __init__(self, C: Any, c: Any = 0) -> None:
        fill(self, C=as_matrix("C", C), c=real_array("c", c))

    def __call__(self, u: Array) -> Array:
        product = self._times_C(u)
        return np.asarray(product + self.c if self._shifts else product)

    @cached_property
    def _times_C(self) -> Action:
        return action(self.C) if self.C.shape else partial(np.multiply, self.C)

    @cached_property
    def _shifts(self) -> bool:
        return bool(self.c.any())


@dataclass(frozen=True, eq=False)
class Drift:
    """f as it was given, and its Jacobian if that was."""

    function: Callable[..., Any]
    jacobian: Callable[..., Any] | None = None
    place: TimePlace = None

    @property
    def varies(self) -> bool:
        """With t."""
        return self.place is not None

    @property
    def linear(self) -> Linear | None:
        return self.function if isinstance(self.function, Linear) else None

    def __call__(self, u: Array, t: float | None = None) -> Array:
        """On copies, so an f that writes into u or reuses a buffer does no harm."""
        return self.passing(u, t).copy()

    def passing(self, u: Array, t: float | None) -> Array:
        """For a caller that keeps no value."""
        return self.unguarded(np.array(u, dtype=float), t)

    def unguarded(self, u: Array, t: float | None) -> Array:
        """For a caller that has no more use for u, and keeps no value."""
        return returned("f", call_at("f", self.function, self.place, u, t), u.shape, copy=False)

    def try_on(self, u: Array, t: float) -> None:
        """Refuse a function that mixes the paths of u, or has the wrong shape."""
        if self.linear:
            return
        require_separate_rows("f", lambda u: self(u, t), u)
        if self.jacobian:
            with np.errstate(all="ignore"):
                value = call_at("jacobian", self.jacobian, self.place and time_place("jacobian", self.jacobian), u, t)
            returned("jacobian", value, (*u.shape, u.shape[1]))


def as_drift(f: Any, jacobian: Any, A: Matrix) -> Drift:
    for name, function in (("f", f), ("jacobian", jacobian)):
        if function is not None and not callable(function):
            raise BadType(f"{name} must be None or a function of (paths, m) states, got {shown(function)}")
    if isinstance(f, Drift):
        return replace(f, jacobian=jacobian or f.jacobian)
    if f is not None and not isinstance(f, Linear):
        warn_of_name(f, ("t", "time"), NAMED_AS_TIME)
        return Drift(f, jacobian, time_place("f", f))
    f, m = f or Linear(0), A.shape[0]
    if f.C.shape not in ((), (m, m)):
        raise BadInput(f"C in f must be a number or have the shape {(m, m)} of A, got shape {f.C.shape}")
    return Drift(Linear(like(A, f.C), vector("c in f", f.c, m)), jacobian)
