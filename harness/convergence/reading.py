"""From the sums of an experiment to curves, on the levels where they stand clear of all that is not the scheme's error:
rounding, a solver's tolerance and the reference's own error."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array, leading
from harness.convergence.curve import Curve, Measure, Part, Quantity, flat_of
from harness.convergence.estimate import FEWEST_LEVELS, is_flat
from harness.convergence.measurement import Measurement, means
from harness.convergence.probes import SEVEN_DIGITS, Rounding
from harness.convergence.sums import Key, Sums
from harness.equation.problem import channels_of, multiplier, regularity

CLEAR = 50  # times its rounding, that a size must be
LARGEST_SHIFT = 0.15  # share of an error that may be the reference's
SAMPLER_ACCURACY = 1e-9  # to which ΔB and the convolution are those of one path
GROUPS = 64  # of pairs
NEGLIGIBLE = 0.25  # a mean below this share of the mean size, with two standard errors added
NOISIEST = 0.2  # relative standard error, beyond which the logarithm of a mean is far from normal
CROSSING = 0.1  # a mean that is known this well on the finest level, and not on the next two, changes its sign
GROWING = 0.25  # a difference that grows like h to minus this power is no truncation error, if
TOLERANCE = 1e-5  # in units, it is below this in each step
MARGIN = 6  # steps must be so many times longer than those from which it grows


class Sizes(NamedTuple):
    """Of one quantity in one column, on the levels that have it."""

    sums: list[Sums]
    h: Array
    values: Array
    rounding: Array
    reference: float
    """The reference's own error."""
    motion: float

    @property
    def floor(self) -> Array:
        """What a value must exceed to be read."""
        return np.asarray(self.rounding + self.reference / LARGEST_SHIFT)


class Reading:
    """Of one measurement. It must be made again once that has more paths."""

    def __init__(self, measured: Measurement, rounding: Rounding, excess: float = 1) -> None:
        self._excess = excess
        self.measured, self.experiment, self.norm = measured, measured.experiment, measured.run.norms[-1]
        self._rounding = np.sqrt(np.add.reduceat(np.square(rounding), self.norm.blocks, axis=1))
        self._last_fault = max((n for scheme, n in measured.errors.faults if scheme == 0), default=0)
        self.sizes, self._curves = cache(self._sizes), dict[float, list[Curve]]()

    def curves(self, tolerance_step: float) -> list[Curve]:
        """Those that can be read on steps above this one."""
        if tolerance_step not in self._curves:
            with np.errstate(all="ignore"):
                self._curves[tolerance_step] = list(self._read(tolerance_step))
        return self._curves[tolerance_step]

    def _read(self, tolerance_step: float) -> Iterator[Curve]:
        measures: tuple[Measure, ...] = ("difference", "error", "distance")
        parts: tuple[Part, ...] = ("norm", "worst", "even", "odd")
        for measure, part in itertools.product(measures, parts):
            whole = part in ("norm", "worst")
            for powers in [()] if whole else self.experiment.eliminations(measure):
                for column in [None] if whole else range(len(self.norm.blocks)):
                    quantity = Quantity(measure, part, powers, self._components(column))
                    if not (curve := self._curve(quantity, column, tolerance_step)):
                        continue
                    yield curve
                    if part == "even" and 2 not in powers and self.experiment.noise == "fbm" and measure != "distance":
                        yield from filter(None, [self._mean(quantity._replace(part="mean"), column, len(curve.h))])

    @cached_property
    def tolerance_step(self) -> float:
        """The step size from which on a solver's tolerance shows, or rounding that grows as the steps shrink; else 0.

        Either makes a tiny difference between levels grow. Of a scheme's own terms, only h^(2H-1) with a g does that.
        """
        problem, found = self.experiment.problem, 0.0
        slowest = min(2 * channels_of(problem).roughest - 1, 0) if multiplier(problem) else 0
        parts: tuple[Part, ...] = ("even", "odd")
        for part, column in itertools.product(parts, range(len(self.norm.blocks))):
            if sizes := self.sizes(Quantity("difference", part), column):
                values, growth = _growth(sizes, column)
                read, tiny = sizes.floor < values, values < TOLERANCE * self.experiment.length / sizes.h
                shown = growth.mean(axis=1) - 3 * growth.std(axis=1) / np.sqrt(growth.shape[1])
                if _is_slip(read & ~tiny, shown + slowest):
                    return 0.0
                growing = (read & tiny)[1:] & (shown > GROWING - slowest) & (np.diff(sizes.values) > 0)
                if growing.any() and not self._levels_off(part, column):
                    found = max(found, MARGIN * sizes.h[:-1][growing].max(initial=0))
        return found

    def _levels_off(self, part: Part, column: int) -> bool:
        """Whether it grows only as a slip does that cancels against a term in h: up to a constant, and not with h
        eliminated."""
        sizes, beneath = (self.sizes(Quantity("difference", part, powers), column) for powers in [(), (1,)])
        if not (sizes and beneath):
            return False
        growth, growth_beneath = (_growth(each, column)[1].mean(axis=1) for each in (sizes, beneath))
        return bool(growth[-1] > -GROWING and growth_beneath.max() < GROWING)

    def excess_rounding(self) -> float:
        """By how much the rounding of every step exceeds what the probe saw, where nothing else is left."""
        found = [self.sizes(Quantity("difference", "even"), column) for column in range(len(self.norm.blocks))]
        unread = [sizes for sizes in found if sizes and (sizes.values < sizes.floor).all()]
        grown = [sizes for sizes in unread if sizes.values[0] < sizes.values[-1]]
        return max([1, *(CLEAR * sizes.values[-1] / sizes.floor[-1] for sizes in grown)])

    def _sizes(self, quantity: Quantity, column: int | None) -> Sizes | None:
        found, part = self.measured.errors.sums, quantity.part
        keys = [Key(n, *quantity[:3]) for n in self.experiment.steps if n > self._last_fault << len(quantity[2])]
        if len(keys := [key for key in keys if key in found]) < FEWEST_LEVELS:
            return None
        steps = np.array([key.steps for key in keys])
        step, printed, drift = np.linalg.norm(self._rounding, axis=1) if column is None else self._rounding[:, column]
        motion = self._size("motion", part, column)
        odd_motion = motion if column is None else self._size("motion", "odd", column)
        # A rounded matrix errs alike in every step, and for both paths of a pair.
        roundings = np.sqrt(2 * steps) if part == "odd" else steps * self._excess
        rounding = CLEAR * (roundings * step + printed) * 2 ** len(quantity.eliminated)
        reference = 0.0
        if quantity.measure in ("error", "distance"):
            has_noise, has_drift = part not in ("even", "mean"), part != "odd"  # a norm has both
            excused = has_noise * SEVEN_DIGITS * odd_motion + has_drift * self.experiment.length * drift
            rounding += excused + SAMPLER_ACCURACY * odd_motion * (part != "mean") / LARGEST_SHIFT
            for check in self.experiment.checks if quantity.measure == "error" else ():
                gain = self.experiment.gain(check)
                reference = self._size("reference", part, column) / gain
        sums = [found[key] for key in keys]
        values = np.array([self._root(each, part, column) for each in sums])
        return Sizes(sums, self.experiment.length / steps, values, rounding, reference, motion)

    def _curve(self, quantity: Quantity, column: int | None, tolerance_step: float) -> Curve | None:
        if not (sizes := self.sizes(quantity, column)):
            return None
        clear = (sizes.values > sizes.floor) & (sizes.h > tolerance_step)
        levels = leading(clear)
        if column is None or self.experiment.noise != "fbm":
            return self._of_means(quantity, sizes, column, slice(levels)) if levels >= FEWEST_LEVELS else None

        # The mean of the logarithm over groups of pairs has light tails, and tends to that of the RMS as they grow.
        logs = np.array([np.log(_grouped(each, column)) / 2 for each in sizes.sums[:levels]])
        while levels >= FEWEST_LEVELS and np.median(logs[levels - 1]) < np.log(sizes.floor[levels - 1]):
            levels -= 1
        if levels < FEWEST_LEVELS:
            return None
        counted = logs[:levels].mean(axis=0) > np.log(sizes.floor[:levels]).mean()  # which leaves their slope unbiased
        logs = logs[:levels, counted]
        curve = self._made(
            quantity, sizes, slice(levels), logs.mean(axis=1), np.cov(logs) / counted.sum(), counted.sum()
        )
        return self._with_kernel(curve, column) if self.experiment.problem.kernel else curve

    def _with_kernel(self, curve: Curve, column: int) -> Curve:
        """The smaller part of an error has the solution itself as a factor. On steps of size h that lacks the share
        (h/length)^(2 (alpha + H - 1)) of its variance, which fades too slowly to be extrapolated."""
        problem, part = self.experiment.problem, curve.quantity.part
        even, odd = (self.sizes(Quantity(curve.quantity.measure, each), column) for each in ("even", "odd"))
        if not (even and odd) or is_flat(curve) or (part == "even") == (even.values[-1] > odd.values[-1]):
            return curve
        lacking = (curve.h / curve.length) ** (2 * regularity(problem))
        return replace(curve, shifts=curve.shifts + lacking / 2, role="optional")

    def _mean(self, quantity: Quantity, column: int | None, levels: int) -> Curve | None:
        """Of so many levels on which the even part stands clear, on the finest ones that agree in their sign.

        One that is negligible beside the even part, or falls faster, is optional if it is resolved. Else it is
        superseded, as is one that changes its sign. One below rounding is not read.
        """
        sizes, gap = self.sizes(quantity, column), self.sizes(quantity._replace(measure="gap"), column)
        assert sizes
        spread = _mean_sizes(sizes, column)[:levels]
        gap = gap if quantity.measure == "difference" else None
        # A bias of order up to 1 is at least twice as large in the gap, which may so have some more spread.
        if gap and _variance(gap, column, levels) < 2 * _variance(sizes, column, levels):
            quantity, sizes = quantity._replace(measure="gap"), gap
        found = means(sizes.sums[:levels], 1, column)
        noise = np.sqrt(np.diag(found.covariance))
        least, most = found.sizes * (1 - 2 * noise), found.sizes * (1 + 2 * noise)
        if not (most[-1] > sizes.floor[levels - 1] and found.sizes.all()):
            return None
        signs = np.sign([each.mean[column] for each in sizes.sums[:levels]])
        agreeing = leading(((signs == signs[-1]) & (noise < NOISIEST))[::-1])
        resolved = agreeing >= FEWEST_LEVELS
        curve = self._of_means(quantity, sizes, column, slice(levels - agreeing if resolved else 0, levels))
        negligible = most[-1] / spread[-1] < max(NEGLIGIBLE, least[0] / spread[0] / 2)
        crossing = not resolved and noise[-1] < CROSSING
        if self.norm.name != "weak" and (negligible or crossing):
            return replace(curve, role="optional" if resolved else "superseded")
        if not resolved:
            return replace(curve, flaw=f"The {curve} is neither resolved nor negligible yet.", cure="paths")
        return curve

    def _of_means(self, quantity: Quantity, sizes: Sizes, column: int | None, levels: slice) -> Curve:
        """Under heavy tails a few paths carry the mean, and only those count toward the degrees of freedom."""
        found, first = means(sizes.sums[levels], self._power(quantity.part), column), sizes.sums[0]
        carrying = max(min(len(first.batches), first.paths / found.tails), 3)
        count = carrying if self.experiment.noise == "fbm" else len(first.batches)  # plain paths all have one rate
        return self._made(quantity, sizes, levels, np.log(found.sizes), found.covariance, count)

    def _made(
        self, quantity: Quantity, sizes: Sizes, levels: slice, logs: Array, covariance: Array, count: float
    ) -> Curve:
        return Curve(
            h=sizes.h[levels],
            log_errors=logs,
            covariance=covariance,
            shifts=sizes.reference / np.exp(logs),
            degrees_of_freedom=int(count) - 1,
            experiment=self.measured.number,
            place=self.experiment.place,
            length=self.experiment.length,
            noise=self.experiment.noise,
            quantity=quantity,
            flat=flat_of(self.experiment.problem),
            size=float(sizes.values[levels][-1] / sizes.motion) if sizes.motion else 0.0,
        )

    def _components(self, column: int | None) -> tuple[int, ...]:
        """For a weak error, none stands for g."""
        edges = [*self.norm.blocks.tolist(), len(self.norm.units)]
        if column is None or len(edges) == 2 or (self.norm.name == "weak" and column == 1):
            return ()
        return edges[column], edges[column + 1] - 1

    def _size(self, measure: str, part: Part, column: int | None) -> float:
        sums = self.measured.errors.sums[Key(self.experiment.steps[0], measure, part)]
        size = self._root(sums, part, column)
        size += 2 * float(sums.length[column]) / sums.paths if part == "mean" else 0
        return math.inf if math.isnan(size) else size

    def _root(self, sums: Sums, part: Part, column: int | None) -> float:
        return float((np.abs(sums.mean).max() if column is None else abs(sums.mean[column])) ** (1 / self._power(part)))

    def _power(self, part: Part) -> float:
        return {"norm": self.norm.moment, "worst": self.norm.moment, "mean": 1.0}.get(part, 2.0)


def excess_rounding(measurements: Iterable[Measurement], rounding: Rounding) -> float:
    """As the windows on fBm show it."""
    windows = [each for each in measurements if (each.experiment.place, each.experiment.noise) == ("window", "fbm")]
    return max((Reading(each, rounding).excess_rounding() for each in windows), default=1)


def _growth(sizes: Sizes, column: int) -> tuple[Array, Array]:
    """The typical size on each level; and in each group, the power of 2 by which it grows to the next."""
    logs = np.log([_grouped(each, column) for each in sizes.sums]) / 2
    return np.exp(logs.mean(axis=1)), np.diff(logs, axis=0) / np.log(2)


def _is_slip(large: NDArray[np.bool_], growth: Array) -> bool:
    """A difference that is large and grows on all levels is no solver's tolerance, nor are the tiny ones beside it."""
    return bool(large.all() and (growth > 0).all())


def _mean_sizes(sizes: Sizes, column: int | None) -> Array:
    """E |x| on each level."""
    return np.array([each.mass[column] / each.paths for each in sizes.sums])


def _variance(sizes: Sizes, column: int | None, levels: int) -> float:
    """Of x, on the last of so many levels."""
    sums = sizes.sums[levels - 1]
    return float(sums.length[column] ** 2 / sums.paths - sums.mean[column] ** 2)


def _grouped(sums: Sums, column: int) -> Array:
    """The mean of x in each group."""
    groups = np.arange(len(sums.batches)) % GROUPS
    return np.asarray(np.bincount(groups, sums.batches[:, column]) / np.bincount(groups, sums.counts) + 1e-300)
