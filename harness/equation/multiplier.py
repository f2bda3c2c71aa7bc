"""The coefficient g of noise that depends on the state."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import Array, real_array, shown
from harness.equation.calls import TimePlace, call_at, required_arguments, returned, time_place
from harness.equation.operator import WIDE
from harness.equation.step import Action
from harness.errors import BadInput, BadType

IN_DIAGONAL = "the function in Diagonal"
SPELLINGS = (
    "For one channel that all components share, return shape (paths, m, 1), as in values[:, :, None]; "
    "for a channel of its own for each, give g=harness.Diagonal(function)."
)


@dataclass(frozen=True)
class Diagonal:
    """A g with one channel for each component. `function` gives its diagonal, (paths, m), from u or from t and u."""

    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise BadType(
                f"Diagonal must be given a function, as in g=harness.Diagonal(lambda u: 0.5 * u), "
                f"got {shown(self.function)}"
            )


@dataclass(frozen=True, eq=False)
class Multiplier:
    """g as it was given. `flat` says that it returns (paths, m): a diagonal, or the one entry of a scalar equation."""

    given: Callable[..., Any] | Diagonal
    place: TimePlace
    shape: tuple[int, ...]
    flat: bool
    rounding: ClassVar[float] = 0.0

    @property
    def varies(self) -> bool:
        """With t."""
        return self.place is not None

    def values(self, u: Array, t: float | None) -> Array:
        """(paths, m, M)."""
        found, m = self._call(u, t), self.shape[0]
        if not self.flat:
            return found
        require_memory(9 * len(u) * m * m, f"a Diagonal g with {m:,} components as a matrix")
        return np.where(np.eye(m, dtype=bool), found[:, :, None], 0.0)

    def sizes(self, u: Array, t: float | None) -> Array:
        """As `values`, but a wide diagonal stays one column, (paths, m, 1)."""
        return self._call(u, t)[:, :, None] if self.flat and self.shape[0] > WIDE else self.values(u, t)

    def kick(self, u: Array, t: float | None, dB: Array) -> Array:
        """g ΔB, (paths, m), from ΔB (paths, M) or (M,)."""
        return self.at(u, t)(dB)

    def at(self, u: Array, t: float | None) -> Action:
        """The same for several ΔB, with one call of g."""
        found = self._call(u, t)
        if self.flat or self.shape[1] == 1:
            return found.reshape(u.shape).__mul__
        return partial(np.einsum, "...ij,...j->...i", found)

    def _call(self, u: Array, t: float | None) -> Array:
        name, function = _named(self.given)
        shape = (len(u), *self.shape[: 2 - self.flat])
        return returned(name, call_at(name, function, self.place, np.array(u, dtype=float), t), shape)


def as_multiplier(g: Any, u: Array, t: float) -> Multiplier:
    """Its shape is found on the states u, of which there are neither 1 nor m."""
    if not callable(g) and not isinstance(g, Diagonal):
        raise BadType(f"g must be a function of the state or a harness.Diagonal, got {shown(g)}. A constant is b.")
    (name, function), (paths, m) = _named(g), u.shape
    if [parameter.name for parameter in required_arguments(function)] == ["t"]:
        raise BadInput("g must be a function of u, or of t and u, got one of t alone. Give that as b.")
    place = time_place(name, function)
    if isinstance(g, Diagonal):
        return Multiplier(g, place, (m, m), flat=True)
    with np.errstate(all="ignore"):
        shape = real_array("the value of g", call_at(name, function, place, u.copy(), t), finite=False).shape
    if shape == (paths, m) and m > 1:
        raise BadInput(f"g returned shape (paths, m) = {shape}, which is ambiguous. {SPELLINGS}")
    if shape[:2] != (paths, m) or len(shape) > 3 or not shape[-1]:
        raise BadInput(f"g must return shape (paths, m, M) = ({paths}, {m}, M), got shape {shape}")
    return Multiplier(g, place, (m, shape[-1]), flat=len(shape) == 2)


def _named(g: Callable[..., Any] | Diagonal) -> tuple[str, Callable[..., Any]]:
    return (IN_DIAGONAL, g.function) if isinstance(g, Diagonal) else ("g", g)
