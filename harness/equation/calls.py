"""Call a user's function, and name it in whatever goes wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np

from harness.base.values import Array, real_array, shown
from harness.errors import BadInput, BadType

SIGNATURES = {
    "f": "(paths, m) -> (paths, m)",
    "jacobian": "(paths, m) -> (paths, m, m)",
    "u0": "(rng, paths) -> (paths, m)",
    "b": "t -> a number, (m,) or (m, M)",
}


def call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise BadInput(
            f"{name} must be a function {SIGNATURES[name]}, but on {shown(arguments[-1])} "
            f"it raised {type(error).__name__}: {error}"
        ) from error


def returned(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """A float64 copy of the value, which must have exactly this shape."""
    if type(value) is np.ndarray and value.shape == shape and value.dtype == np.float64:
        return value.copy()
    wanted = f"{name} must be a function {SIGNATURES[name]} and here return shape {shape}"
    if value is None:
        raise BadType(f"{wanted}, got None")
    array = real_array(f"the value of {name}", value, finite=False)
    if array.shape != shape:
        raise BadInput(f"{wanted}, got shape {array.shape}")
    return array
