"""Tell the right order of V's axes from the others. Where sizes agree, the starts show it."""

import itertools
from collections.abc import Iterator

import numpy as np

from harness.base.values import Array, squeezed
from harness.equation.problem import Problem
from harness.errors import BadInput

AXES = ("paths", "n+1", "m")
CLEARLY = 4  # times nearer to u0, that another reading must start for the stated one to be refused


def require_shape(found: tuple[int, ...], shape: tuple[int, ...], *, table: bool = False) -> None:
    wanted = (shape[0], shape[1] * shape[2]) if table else shape
    found_sizes, sizes = squeezed(found), squeezed(wanted)
    if found_sizes != sizes:
        hint = ""
        if sorted(found_sizes) == sorted(sizes):
            hint = ": it is transposed"
        elif found_sizes == squeezed((shape[0], *_without_start(shape, table))):
            hint = ": it must begin with u0"
        form = "one row a path, (paths, (n+1) m)" if table else "the shape (paths, n+1, m)"
        raise BadInput(f"V must have {form} = {wanted}, got {found}{hint}")


def _without_start(shape: tuple[int, ...], table: bool) -> tuple[int, ...]:
    return ((shape[1] - 1) * shape[2],) if table else (shape[1] - 1, shape[2])


def check_order(V: Array, u0: Array, *, table: bool) -> bool:
    """Refuse V if another order of its axes starts nearer to u0. False if the starts cannot tell."""
    own, told = _miss(V, u0), True
    for order, other in _other_readings(V, table):
        if CLEARLY * (miss := _miss(other, u0)) < own:
            names = ", ".join(AXES[axis] for axis in order)
            raise BadInput(
                f"V is transposed: it begins with u0 only if its axes are ({names}), and they must be (paths, n+1, m)"
                + ", with the last running fastest" * table
            )
        told = told and (miss > CLEARLY * own or np.array_equal(other, V, equal_nan=True))
    return told


def require_start(V: Array, u0: Array, problem: Problem) -> None:
    """A first column of zeros was never filled in, unless it is the problem's own start, hard-coded."""
    if V[:, 0].any() or not u0.any():
        return
    starts_at_zero = isinstance(problem.u0, np.ndarray) and not problem.u0.any()
    if not starts_at_zero or CLEARLY * _miss(V[:, 1:], u0) < _miss(V, u0):
        raise BadInput("V must begin with u0, but its first column is zero")


def marked(u0: Array, V: Array) -> Array:
    """Starts near u0 that differ in every entry, by enough to show in the digits of V."""
    sizes = np.abs(np.where(np.isfinite(V), V, 0)).max(axis=(0, 1))
    steps = np.where(sizes > 0, sizes, sizes.max() or 1)
    return np.asarray(u0 + 0.01 * steps * np.random.default_rng(0).random(u0.shape))


def _other_readings(V: Array, table: bool) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Each order in which a program could have written this shape, with the V that it meant."""
    for order in list(itertools.permutations(range(3)))[1:]:
        written = tuple(V.shape[axis] for axis in order)
        if written[0] == len(V) if table else squeezed(written) == squeezed(V.shape):
            yield order, V.reshape(written).transpose(np.argsort(order))


def _miss(V: Array, u0: Array) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.abs(V[:, 0] - u0).max(), nan=np.inf, posinf=np.inf))
