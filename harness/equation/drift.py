"""The drift f."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.base.values import Array, Record, fill, real_array, shown, vector
from harness.equation.calls import call, returned
from harness.errors import BadInput, BadType

ROW_AGREEMENT = 1e-5  # f on a batch and on one row may differ by rounding, even that of float32


@dataclass(frozen=True, eq=False, init=False)
class Linear(Record):
    """f(u) = C u + c. A number C stands for that multiple of the identity, a number c for every component."""

    C: Array
    c: Array

    def __init__(self, C: Any, c: Any = 0) -> None:
        fill(self, C=real_array("C", C), c=real_array("c", c))

    def __call__(self, u: Array) -> Array:
        return (u @ self.C.T if self.C.ndim else self.C * u) + self.c


@dataclass(frozen=True, eq=False)
class Drift:
    """f as it was given, and its Jacobian if that was."""

    function: Callable[[Array], Any]
    jacobian: Callable[[Array], Any] | None = None

    @property
    def linear(self) -> Linear | None:
        return self.function if isinstance(self.function, Linear) else None

    def __call__(self, u: Array) -> Array:
        """On copies, so an f that writes into u or reuses a buffer does no harm."""
        u = np.array(u, dtype=float)
        return returned("f", call("f", self.function, u), u.shape)

    def try_on(self, u: Array) -> None:
        """Refuse a function that mixes the paths of u, or has the wrong shape."""
        if self.linear:
            return
        with np.errstate(all="ignore"):
            together = self(u)
            apart = np.vstack([self(row[None]) for row in u])
            slack = ROW_AGREEMENT * np.abs(together[np.isfinite(together)]).max(initial=0)
            if not np.allclose(together, apart, rtol=0, atol=slack, equal_nan=True):
                raise BadInput(
                    f"f must treat each row of (paths, m) = {u.shape} on its own, but its value for one path "
                    "changes with the others. Is it random, or does a sum, norm or roll lack axis=1?"
                )
            if self.jacobian:
                returned("jacobian", call("jacobian", self.jacobian, u), (*u.shape, u.shape[1]))


def as_drift(f: Any, jacobian: Any, m: int) -> Drift:
    for name, function in (("f", f), ("jacobian", jacobian)):
        if function is not None and not callable(function):
            raise BadType(f"{name} must be None or a function of (paths, m) states, got {shown(function)}")
    if isinstance(f, Drift):
        return replace(f, jacobian=jacobian or f.jacobian)
    if f is not None and not isinstance(f, Linear):
        return Drift(f, jacobian)
    f = f or Linear(0)
    if f.C.shape not in ((), (m, m)):
        raise BadInput(f"C in f must be a number or have the shape {(m, m)} of A, got shape {f.C.shape}")
    return Drift(Linear(f.C if f.C.ndim else f.C * np.eye(m), vector("c in f", f.c, m)), jacobian)
