"""The coefficient b of the noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.base.values import Array, Record, frozen, real_array
from harness.equation.calls import call
from harness.errors import BadInput


@dataclass(frozen=True, eq=False)
class Diffusion(Record):
    """A constant (m, M), or a function of t."""

    given: Array | Callable[[float], Any]
    shape: tuple[int, ...]

    @property
    def varies(self) -> bool:
        return callable(self.given)

    @property
    def isotropic(self) -> bool:
        """Whether b is a constant multiple of the identity, and so the same in every orthonormal basis."""
        return not callable(self.given) and np.array_equal(self.given, self.given[0, 0] * np.eye(self.shape[0]))

    def __call__(self, t: float) -> Array:
        if not callable(self.given):
            return self.given.copy()
        value = _matrix(f"b({t})", call("b", self.given, t), self.shape[0])
        if value.shape != self.shape:
            raise BadInput(f"b({t}) must have the shape {self.shape} of b(t0), got {value.shape}")
        return value


def as_diffusion(b: Any, m: int, t0: float) -> Diffusion:
    if isinstance(b, Diffusion):
        return b
    if callable(b):
        return Diffusion(b, _matrix(f"b({t0})", call("b", b, t0), m).shape)
    constant = frozen(_matrix("b", b, m))
    return Diffusion(constant, constant.shape)


def _matrix(name: str, value: Any, m: int) -> Array:
    b = real_array(name, value)
    if b.ndim == 0:
        return b * np.eye(m)
    if b.ndim > 2 or len(b) != m or not b.size:
        raise BadInput(f"{name} must be a number or have shape (m,) or (m, M), m = {m}, got shape {b.shape}")
    return b.reshape(m, -1)
