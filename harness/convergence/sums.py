"""What a chunk of paths leaves of an experiment, and how chunks add up."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.base.values import Array
from harness.errors import SchemeError

BATCHES = 128  # path i is summed into batch i mod 128; the batches' spread gives every standard error


class Key(NamedTuple):
    """A quantity on one level, for one of the schemes and one of the norms.

    Three measures are there to judge the others: "check" is the error against the reference's coarser run,
    "reference" the change between its two runs, and "motion" how far the solution moves.
    """

    steps: int
    measure: str = "error"
    part: str = "norm"
    eliminated: tuple[float, ...] = ()
    scheme: int = 0
    norm: int = 0


@dataclass
class Sums:
    """Of a number x for each path and column."""

    paths: int
    batches: Array  # (min(paths, BATCHES), columns)
    length: Array  # (columns,): the root of the sum of squares
    mass: Array  # (columns,): the sum of absolute values

    @classmethod
    def of(cls, x: Array) -> "Sums":
        rows = min(len(x), BATCHES)
        filled = np.pad(x, ((0, -len(x) % rows), (0, 0))) if len(x) % rows else x
        sizes = np.abs(x)
        unit = sizes.max() or 1.0  # the squares of high powers would overflow
        batches = filled.reshape(-1, rows, x.shape[1]).sum(axis=0)
        return cls(len(x), batches, unit * np.linalg.norm(x / unit, axis=0), sizes.sum(axis=0))

    def add(self, later: "Sums") -> None:
        rows = (self.paths + np.arange(len(later.batches))) % BATCHES
        self.paths += later.paths
        self.batches = np.pad(self.batches, ((0, min(self.paths, BATCHES) - len(self.batches)), (0, 0)))
        self.batches[rows] += later.batches
        self.length, self.mass = np.hypot(self.length, later.length), self.mass + later.mass
        vars(self).pop("mean", None)

    @property
    def counts(self) -> Array:
        """The paths in each batch."""
        return np.asarray((self.paths - np.arange(len(self.batches)) + BATCHES - 1) // BATCHES)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.batches.sum(axis=0) / self.paths)


class Blown(NamedTuple):
    """Values that are not finite, or far too large, from this time on. `cause` names f or g, if one of them is."""

    time: float
    cause: str = ""


Fault = Blown | SchemeError


@dataclass
class Errors:
    """All that is kept of some paths."""

    sums: dict[Key, Sums] = field(default_factory=dict)
    faults: dict[tuple[int, int], Fault] = field(default_factory=dict)  # by scheme and level
    written: set[tuple[int, str]] = field(default_factory=set)  # the schemes' arguments that they wrote into
    sizes: Array = field(default_factory=lambda: np.zeros(1))  # of the solution, by norm
    reference_fault: Blown | None = None
    lost: int = 0  # paths on which the reference is not finite

    def add(self, later: "Errors") -> None:
        for key, sums in later.sums.items():
            if key in self.sums:
                self.sums[key].add(sums)
            else:
                self.sums[key] = sums
        for where, fault in later.faults.items():
            self.faults[where] = min(self.faults.get(where, fault), fault, key=_precedence)
        self.written |= later.written
        self.sizes = np.maximum(self.sizes, later.sizes)
        self.reference_fault = min(filter(None, (self.reference_fault, later.reference_fault)), default=None)
        self.lost += later.lost


def _precedence(fault: Fault) -> float:
    """The first exception, or else the earliest divergence."""
    return fault.time if isinstance(fault, Blown) else -np.inf
