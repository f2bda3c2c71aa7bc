"""Call a user's function, and name it in whatever goes wrong."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from harness.base.values import Array, real_array, shown
from harness.errors import BadInput, BadType

SIGNATURES = {
    "f": "(paths, m) -> (paths, m)",
    "g": "(paths, m) -> (paths, m, M)",
    "the function in Diagonal": "(paths, m) -> (paths, m)",
    "jacobian": "(paths, m) -> (paths, m, m)",
    "u0": "(rng, paths) -> (paths, m)",
    "b": "t -> a number, (m,) or (m, M)",
    "factor": "from an array of times to one of the same shape",
    "solution": "(t, u0, B) -> (paths, n+1, m)",
}
ROW_AGREEMENT = 1e-5  # a function on a batch and on one row may differ by rounding, even that of float32

TimePlace = Literal["first", "second", "keyword"] | None  # where a function of the state takes t, if it does


def call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise _refusal(name, arguments[-1], error) from error


def call_at(name: str, function: Callable[..., Any], place: TimePlace, u: Array, t: float | None) -> Any:
    if place and t is None:
        raise BadInput(f"{name} depends on t, so the time must be given too, as in problem.f(u, t) and problem.g(u, t)")
    try:
        if not place:
            return function(u)
        return function(t, u) if place == "first" else function(u, t) if place == "second" else function(u, t=t)
    except Exception as error:
        raise _refusal(name, u, error) from error


def _refusal(name: str, argument: Any, error: Exception) -> BadInput:
    return BadInput(
        f"{name} must be a function {SIGNATURES[name]}, but on {shown(argument)} "
        f"it raised {type(error).__name__}: {error}"
    )


def returned(name: str, value: Any, shape: tuple[int, ...], *, copy: bool = True) -> Array:
    """The value in float64, which must have exactly this shape."""
    if type(value) is np.ndarray and value.shape == shape and value.dtype == np.float64:
        return value.copy() if copy else value
    wanted = f"{name} must be a function {SIGNATURES[name]} and here return shape {shape}"
    if value is None:
        raise BadType(f"{wanted}, got None")
    array = real_array(f"the value of {name}", value, finite=False)
    if array.shape != shape:
        raise BadInput(f"{wanted}, got shape {array.shape}")
    return array


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """None are known of compiled code that does not state them, and NumPy's names for them say nothing."""
    try:
        return {} if isinstance(function, np.ufunc) else inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def required_arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = parameters_of(function).values()
    return [p for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


def time_place(name: str, function: Callable[..., Any]) -> TimePlace:
    """A function of the state depends on t if it has two required arguments, of which one is named so."""
    required = required_arguments(function)
    names = [parameter.name for parameter in required]
    if len(names) < 2:
        return None
    if len(names) > 2 or "t" not in names:
        raise BadInput(
            f"{name} must be a function of u, or of two required arguments of which one is named t, "
            f"got one of ({', '.join(names)})"
        )
    return "first" if names[0] == "t" else "keyword" if required[1].kind is required[1].KEYWORD_ONLY else "second"


def warn_of_name(function: Callable[..., Any], names: tuple[str, ...], text: str) -> None:
    """If the function's one argument has a name that says that it was meant for something else."""
    if len(required := required_arguments(function)) == 1 and required[0].name in names:
        warnings.warn(text.format(name=required[0].name), stacklevel=5)  # the line that makes the Problem


def require_separate_rows(name: str, function: Callable[[Array], Array], u: Array) -> None:
    with np.errstate(all="ignore"):
        together, apart = function(u), np.concatenate([function(row[None]) for row in u])
        slack = ROW_AGREEMENT * np.abs(together[np.isfinite(together)]).max(initial=0)
        if not np.allclose(together, apart, rtol=0, atol=slack, equal_nan=True):
            raise BadInput(
                f"{name} must treat each row of (paths, m) = {u.shape} on its own, but its value for one path "
                "changes with the others. Is it random, or does a sum, norm or roll lack axis=1?"
            )
