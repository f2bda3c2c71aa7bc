"""From the pairs of a look to curves of log size against log h, for all components at once.

A pair's size is the length of its changes over the pieces, and a curve is the mean of its logarithm. That has the
same rate as any moment, and light tails whatever those of the error are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array
from harness.studies.slopes import Curve, fit_weights
from harness.studies.view import LIMITS, Measure, Part
from harness.views.look import ERROR_LEVELS, Pairs

CLEAR = 300  # times its rounding, that a pair's size must be on the middle level for the pair to count
FEWEST_PAIRS, LEAST_SHARE = 16, 0.25  # that must count, for a series to be read
FEWEST_GROUPS, LARGEST_GROUP = 64, 16  # of pairs, with a g: see `in_groups`
# The share of a size that may be rounding, or the reference's.
LARGEST_SHIFT = {"difference": 0.03, "average": 0.03, "error": 0.15, "restart": 0.15}
NOISIEST_MEAN = 0.05  # relative standard error, beyond which the logarithm of a mean is far from normal
SHARPEST_BEND = 1  # a slope that jumps by more shows terms that cancel, or a solver that changes its method
SAMPLER_ACCURACY = 1e-9  # to which ΔB and the convolution are those of one path
WITHOUT = {"difference": (0, 1, 2), "average": (2,), "error": (0, 1, 2), "restart": (0,)}  # powers of h; 0 for none


class Key(NamedTuple):
    part: Part
    measure: Measure
    without: int


TOGETHER = Key("all", "difference", 0)  # both parts of all components, as in a study's norm


class Rounding(NamedTuple):
    """For each column: the rounding in a step and in print, and the drift and share of noise that are no fault."""

    step: Array
    printed: Array
    drift: Array
    noise: float


@dataclass(frozen=True, eq=False)
class Sizes:
    """What is kept of each pair. `values` and `floors` are (levels, pairs, columns) for each key."""

    values: dict[Key, Array]
    floors: dict[Key, Array]
    motions: Array  # (2, pairs, columns)
    leaders: dict[Key, NDArray[np.intp]]  # for columns that are pooled: the largest component of each


@dataclass(frozen=True, eq=False)
class Series:
    """Curves for all columns: the axes are (columns, levels) and (columns, levels, levels)."""

    h: Array
    log_sizes: Array
    covariance: Array
    shifts: Array
    pairs: NDArray[np.intp]
    visible: NDArray[np.bool_]
    envelope: Array
    """The log size with the floors added, of all pairs: what the error is at most."""
    excess: Array
    """The log of the median size with the floors taken off: what it is at least."""

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """The fitted slopes and their standard errors."""
        weights = fit_weights(tuple((self.h / self.h[0]).tolist()))
        with np.errstate(invalid="ignore"):  # in columns that are not visible
            return self.log_sizes @ weights, np.sqrt(np.abs(self.covariance @ weights @ weights))

    def curve(self, column: int) -> Curve:
        return Curve(
            self.h, self.log_sizes[column], self.covariance[column], self.shifts[column], int(self.pairs[column]) - 1
        )


def sizes_of(pairs: Pairs, steps: Array, length: float, rounding: Rounding, units: Array, pooled: int) -> Sizes:
    """Columns are compared in `units`. If `pooled`, so many neighbours are taken as one."""

    def size(changes: Array) -> Array:
        squares = np.einsum("...pc,...pc->...c", changes, changes)
        return np.asarray(np.sqrt(np.add.reduceat(squares / units**2, starts, axis=-1) if pooled else squares))

    def leading(changes: Array) -> NDArray[np.intp]:
        squares = np.nansum(np.square(changes / units), axis=(0, 1))
        return np.asarray(starts + np.pad(squares, (0, -len(units) % pooled)).reshape(-1, pooled).argmax(axis=1))

    def keep(measure: Measure, changes: Array, rounded: Array, excused: Array, doubt: Array) -> None:
        mean_doubt = np.abs(np.ma.masked_invalid(doubt[0].sum(axis=-2)).mean(axis=0).filled(np.inf))
        for without in WITHOUT[measure]:
            series, floor = _remainder(changes, rounded, without)
            drift, noise, mean = (Key(part, measure, without) for part in ("drift", "noise", "mean"))
            values[drift], values[noise] = size(series).swapaxes(0, 1)
            floors[drift], floors[noise] = (floor + excused + size(doubt)).swapaxes(0, 1)
            if pooled:
                leaders[drift], leaders[noise] = map(leading, series[-1])
            else:
                values[mean], floors[mean] = series[:, 0].sum(axis=-2), floor[:, 0] + excused[0] + mean_doubt

    values, floors = dict[Key, Array](), dict[Key, Array]()
    leaders, starts = dict[Key, NDArray[np.intp]](), np.arange(0, len(units), pooled or 1)
    with np.errstate(all="ignore"):
        motions = size(pairs.motion)
        rounded = 2 * steps[:, None, None, None] * size(rounding.step[None]) + SAMPLER_ACCURACY * motions[1]
        rounded += size(rounding.printed[None])
        keep("difference", pairs.differences, rounded[1:], np.zeros_like(motions), np.zeros_like(pairs.motion))
        if pairs.averages is not None:
            keep("average", pairs.averages, rounded[1:], np.zeros_like(motions), np.zeros_like(pairs.motion))
        if pairs.against:
            finest, change = pairs.against
            errors = np.cumsum([finest, *pairs.differences[::-1]], axis=0)[ERROR_LEVELS - 1 :: -1]
            excused = np.stack(np.broadcast_arrays(length * size(rounding.drift[None]), rounding.noise * motions[1]))
            keep("error", errors, rounded[-ERROR_LEVELS:], excused, change)
            if pairs.restarted:  # a reference that changes too shows that there is more to the equation's state
                keep("restart", pairs.restarted[0], rounded[-ERROR_LEVELS:], excused, pairs.restarted[1])
        if pooled < len(units):
            for kept in (values, floors):
                both = np.hypot(kept[Key("drift", "difference", 0)], kept[Key("noise", "difference", 0)])
                kept[TOGETHER] = np.linalg.norm(both / (1 if pooled else units), axis=-1, keepdims=True)
    return Sizes(values, floors, motions, leaders)


def _remainder(changes: Array, floors: Array, power: int) -> tuple[Array, Array]:
    """The series with its term in this power of h cancelled, if any. A constant term is left as it is."""
    if not power:
        return changes, floors
    ratio = 2**power
    return (ratio * changes[1:] - changes[:-1]) / (ratio - 1), (ratio * floors[1:] + floors[:-1]) / (ratio - 1)


def in_groups(values: Array, floors: Array) -> tuple[Array, Array]:
    """The RMS over groups of pairs, from and to (levels, pairs, columns).

    With a g, a step's error is a product of normals, and a sum of few such terms mostly lies below its RMS. A window's
    coarse levels then look too good, and its slopes too low. Groups that grow with the pairs remove that bias.
    """
    size = min(max(values.shape[1] // FEWEST_GROUPS, 1), LARGEST_GROUP)
    both = np.array([values, floors])[:, :, : values.shape[1] // size * size]
    both = both.reshape(2, len(values), -1, size, values.shape[2])
    with np.errstate(all="ignore"):
        finite = np.isfinite(both).all(axis=(0, 1))
        found = np.sqrt(np.square(np.where(finite, both, 0)).sum(axis=3) / finite.sum(axis=1))
    return found[0], found[1]


def series_of(key: Key, values: Array, floors: Array, h: Array) -> Series:
    """From (levels, pairs, columns)."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(values + floors).all(axis=0)
        envelope = np.where(finite, np.log(np.abs(values) + floors + 1e-300), 0).sum(axis=1) / finite.sum(axis=0)
        excess = np.log(np.median(np.where(finite, np.abs(values) - floors, 0), axis=1).clip(0))
        if key.part == "mean":
            counted, mean = finite, np.where(finite, values, 0).sum(axis=1) / finite.sum(axis=0)
            centre, spread = np.log(np.abs(mean)), values / mean[:, None] - 1
            shifts = np.where(finite, floors, 0).sum(axis=1) / finite.sum(axis=0) / np.abs(mean)
        else:  # choosing pairs by their mean level leaves their slope unbiased
            clear = 1 / LARGEST_SHIFT[key.measure] if key.measure in LIMITS else CLEAR
            counted = finite & (np.log(values / floors).mean(axis=0) > np.log(clear))
            centre = np.where(counted, np.log(values), 0).sum(axis=1) / counted.sum(axis=0)
            spread = np.log(values) - centre[:, None]
            shifts = np.where(counted, np.minimum(floors / values, 1), 0).sum(axis=1) / counted.sum(axis=0)
        pairs, spread = counted.sum(axis=0), np.where(counted, spread, 0).transpose(2, 0, 1)
        covariance = spread @ spread.swapaxes(1, 2) / (pairs * (pairs - 1))[:, None, None]
        visible = pairs >= max(FEWEST_PAIRS, LEAST_SHARE * values.shape[1])
        visible &= shifts.max(axis=0) <= LARGEST_SHIFT[key.measure]
        if key.measure != "error":
            bends = np.diff(np.eye(len(h)), 2, axis=0) / np.log(2)
            errors = np.sqrt(np.einsum("bl,clk,bk->bc", bends, covariance, bends))
            visible &= ~(np.abs(bends @ centre) > SHARPEST_BEND + 3 * errors).any(axis=0)
        if key.part == "mean":
            steady = np.einsum("cll->cl", covariance).max(axis=1) <= NOISIEST_MEAN**2
            visible &= steady & (np.sign(mean) == np.sign(mean[0])).all(axis=0)
    return Series(h, centre.T, covariance, shifts.T, pairs, visible, envelope.T, excess.T)
