"""What a chunk of paths leaves of a study, and how chunks add up."""

from dataclasses import dataclass

import numpy as np

from harness.base.values import Array
from harness.errors import SchemeError

BATCHES = 128  # path i is summed into batch i mod 128; the batches' spread gives every standard error


@dataclass(frozen=True)
class Summed:
    """Each list runs over the norms."""

    batches: list[Array]  # (BATCHES, columns)
    against_checks: list[Array]  # (checks, columns): the totals against each coarser reference
    lengths: list[Array]  # (columns,): the root of the sum of squares
    masses: list[Array]  # (columns,): the sum of absolute values; the two show heavy tails


@dataclass(frozen=True)
class Blown:
    """Values that are not finite, or far too large, from this time on."""

    time: float


@dataclass(frozen=True)
class Raised:
    error: SchemeError


Level = Summed | Blown | Raised  # one scheme on one level


@dataclass(frozen=True)
class Sums:
    levels: list[list[Level]]  # by scheme, then by level
    written: list[set[str]]  # by scheme: the arguments that it wrote into
    sizes: Array  # by norm


def by_batch(columns: Array) -> Array:
    """(BATCHES, columns) from (paths, columns)."""
    filled = np.pad(columns, ((0, -len(columns) % BATCHES), (0, 0)))
    return np.asarray(filled.reshape(-1, BATCHES, columns.shape[1]).sum(axis=0))


def added(total: Sums | Blown, part: Sums | Blown, paths: int) -> Sums | Blown:
    """`total` holds the first `paths` paths and `part` the next. `Blown` here is the reference."""
    if isinstance(total, Blown) or isinstance(part, Blown):
        return _earliest(total, part)
    levels = [
        [_added_level(a, b, paths) for a, b in zip(*rows, strict=True)]
        for rows in zip(total.levels, part.levels, strict=True)
    ]
    written = [a | b for a, b in zip(total.written, part.written, strict=True)]
    return Sums(levels, written, np.maximum(total.sizes, part.sizes))


def _added_level(total: Level, part: Level, paths: int) -> Level:
    if isinstance(total, Summed) and isinstance(part, Summed):
        return Summed(
            [a + np.roll(b, paths, axis=0) for a, b in zip(total.batches, part.batches, strict=True)],
            [a + b for a, b in zip(total.against_checks, part.against_checks, strict=True)],
            [np.hypot(a, b) for a, b in zip(total.lengths, part.lengths, strict=True)],
            [a + b for a, b in zip(total.masses, part.masses, strict=True)],
        )
    return next((level for level in (total, part) if isinstance(level, Raised)), None) or _earliest(total, part)


def _earliest(*results: object) -> Blown:
    return min((each for each in results if isinstance(each, Blown)), key=lambda blown: blown.time)
