"""Turn what users pass into float64 arrays and plain numbers, or say what is wrong with it."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.memory import require_memory
from harness.errors import BadInput, BadType, NotFinite

Array = NDArray[np.float64]
Seed = int | np.random.SeedSequence | np.random.Generator | None
EPS = float(np.finfo(float).eps)
OVERFLOWING = 1e150  # squares of larger values leave the float range
Z95 = 1.96  # standard errors, to either side of a 95% interval


def shown(value: object) -> str:
    """A short description of a value, for a message."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape} and type {value.dtype}"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 128:
        return f"an integer of {value.bit_length()} bits"
    return reprlib.repr(value)


def real_array(name: str, value: Any, *, finite: bool = True) -> Array:
    """A new float64 array from a number, a nested list, or a dense or sparse array."""
    if hasattr(value, "toarray"):
        require_memory(17 * math.prod(value.shape), f"{name} as a dense array")
        value = value.toarray()
    if np.ma.is_masked(value):
        raise BadInput(f"{name} must have no masked entries, got {shown(value)}")
    try:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(x, numbers.Real) for x in array.flat):
            array = array.astype(float)
    except (ValueError, OverflowError):
        raise BadInput(f"{name} must be a regular array of float64 numbers, got {shown(value)}") from None
    if array.dtype.kind == "c":
        raise BadType(f"{name} must be real, got complex entries: {shown(value)}")
    if array.dtype.kind not in "iuf":
        raise BadType(f"{name} must be real numbers, got {shown(value)}")
    array = np.array(array, dtype=float, order="C")
    if finite and not np.isfinite(array).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise NotFinite(f"{name} must be finite, got {array[where]}" + (f" at {list(where)}" if where else ""))
    return array


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


class Record:
    """A frozen dataclass whose arrays are read-only, in copies too."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        fill(self, **state)


def fill(record: Record, **values: Any) -> None:
    """Set fields while a record is being made."""
    vars(record).update({name: frozen(x) if isinstance(x, np.ndarray) else x for name, x in values.items()})


def vector(name: str, value: Any, m: int) -> Array:
    array = real_array(name, value)
    if array.shape not in ((), (m,)):
        raise BadInput(f"{name} must be a number or have shape (m,) = {(m,)}, got shape {array.shape}")
    return array * np.ones(m)


def square_matrix(name: str, value: Any) -> Array:
    matrix = real_array(name, value)
    if matrix.ndim == 0:
        return matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise BadInput(f"{name} must be a number or a square matrix (m, m), got shape {matrix.shape}")
    return matrix


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite float in the open interval (above, below)."""
    array = real_array(name, value)
    if array.ndim:
        raise BadType(f"{name} must be one number, got {shown(value)}")
    if not above < array < below:
        wanted = f"above {above:g}" if below == math.inf else f"in the open interval ({above:g}, {below:g})"
        raise BadInput(f"{name} must be {wanted}, got {float(array)}")
    return float(array)


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number; 1e4 is taken for 10000."""
    wanted = f"{name} must be a whole number, at least {least}, got {shown(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise BadType(wanted)
    whole = isinstance(value, numbers.Integral) or float(value).is_integer()
    if not whole or value < least:
        raise BadInput(wanted)
    return int(math.floor(value))  # noqa: RUF046  (a NumPy integer stays one under floor)


def seed_sequence(seed: Seed) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=2).tolist())
    return np.random.SeedSequence(None if seed is None else count("seed", seed, least=0))


def substream(seed: np.random.SeedSequence, index: int) -> np.random.SeedSequence:
    """Child number `index`. Unlike `spawn`, it leaves the parent unchanged, so it can be asked twice."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, index))


def unknown(kind: str, name: object, known: Iterable[str]) -> BadInput:
    """The error for a mistyped name, with the nearest known one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return BadInput(f"unknown {kind} {shown(name)}.{hint} Known: {', '.join(names) or 'none'}.")


def leading(holds: Any) -> int:
    """How many of these truth values are true before the first that is not."""
    return int(np.argmin([*holds, False]))


def squeezed(shape: Iterable[int]) -> list[int]:
    """Its sizes but those of 1. MATLAB drops and adds such axes, which moves no number."""
    return [size for size in shape if size != 1]
