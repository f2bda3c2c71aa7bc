"""The result of `bias`, and how it is put into words."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.special
from numpy.typing import NDArray

from harness.base.table import Table
from harness.base.values import Z95, Array, number
from harness.convergence.curve import same_fields
from harness.errors import Inconclusive
from harness.weak.limit import Limit, limit_of

HIGH_KURTOSIS = 100  # Giles's limit
INCONSISTENT = 4  # standard errors
MOST_EXTRAPOLATED = 1024  # times the finest steps


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bias:
    """The mean of a payoff on several levels. Arrays run over the levels, and then over several payoffs.

    A difference is that from the level before; the first level has NaN there.
    """

    scheme: str
    steps: NDArray[np.int64]
    h: Array
    means: Array
    covariance: Array
    """Of the means: (levels, levels), after the payoffs if there are several."""
    expected: Array | None
    paths: NDArray[np.int64]
    """Those that were run on each level and the one before."""
    variances: Array
    """Of the payoff on one path."""
    difference_variances: Array
    kurtosis: Array
    """Of the differences."""
    inconsistency: Array
    """How many standard errors the level before lies from its mean in the pair before."""
    costs: Array
    """Of one path on the level and the one before, in steps of one component."""
    seconds: Array = field(compare=False)
    """The same on the clock."""
    notes: tuple[str, ...]
    seed: int
    versions: dict[str, str]

    @property
    def standard_errors(self) -> Array:
        """Of the means. They are those of the biases too, if `expected` is given."""
        return np.asarray(np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1).clip(0)).T)

    @property
    def value(self) -> Any:
        """`expected`, or else the scheme's own limit as the steps shrink."""
        return self._shaped([limit.value for limit in self._limits])

    @property
    def value_error(self) -> Any:
        """Its standard error, with the doubt about the bias beyond the finest level in it."""
        return self._shaped(
            [self._errors(p, limit.weights[None], doubts=True)[0] for p, limit in enumerate(self._limits)]
        )

    @property
    def biases(self) -> Array:
        """The means less `value`."""
        return np.asarray(self.means - self.value)

    @property
    def bias_errors(self) -> Array:
        """Their standard errors, with that doubt in them."""
        levels = np.eye(len(self.steps))
        return np.asarray(
            self._shaped([self._errors(p, levels - x.weights, doubts=True) for p, x in enumerate(self._limits)])
        ).T

    @property
    def differences(self) -> Array:
        return np.diff(self.means, axis=0, prepend=np.nan)

    @property
    def difference_errors(self) -> Array:
        weights = np.diff(np.eye(len(self.steps)), axis=0, prepend=np.nan)
        return np.asarray(self._shaped([self._errors(p, weights, doubts=False) for p in range(len(self._limits))])).T

    @property
    def rate(self) -> Any:
        """At which the bias falls, if that is steady; else NaN."""
        return self._shaped([limit.rate for limit in self._limits])

    @property
    def variance_rate(self) -> Any:
        """At which the variance of the differences falls, by least squares."""
        return self._shaped([_slope(self.h[1:], each[1:]) for each in self._by_payoff(self.difference_variances)])

    @property
    def cost_rate(self) -> float:
        """At which the seconds of a path grow."""
        return -_slope(self.h[1:], self.seconds[1:])

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """For `value`."""
        reach = scipy.special.ndtri((1 + number("level", level, 0, 1)) / 2) * self.value_error
        return self.value - reach, self.value + reach

    def steps_for(self, target: float) -> int:
        """The steps from which the bias of every payoff is below `target`, with two standard errors added.

        Beyond the finest level it needs a steady rate, and else raises `Inconclusive`.
        """
        target, bounds = (
            number("target", target, above=0),
            self._by_payoff(np.abs(self.biases) + Z95 * self.bias_errors),
        )
        if (bounds[:, -1] <= target).all():
            return int(self.steps[np.flatnonzero(np.append(True, (bounds > target).any(axis=0)))[-1]])
        with np.errstate(all="ignore"):
            factors = np.where(bounds[:, -1] > target, (bounds[:, -1] / target) ** (1 / np.ravel(self.rate)), 1)
        if not factors.max() <= MOST_EXTRAPOLATED:
            cause = "has no steady rate to go on from" if np.isnan(factors).any() else "falls too slowly to say"
            raise Inconclusive(
                f"on {self.steps[-1]} steps the bias may be {bounds[:, -1].max():.1e}, which is above {target:g}, "
                f"and it {cause}. Use finer steps, or a smaller precision."
            )
        return math.ceil(float(self.steps[-1] * factors.max()))

    def paths_for(self, target: float) -> int:
        """The paths with which plain Monte Carlo has a standard error of `target`, for every payoff."""
        return max(1, math.ceil(np.max(self.variances[-1]) / number("target", target, above=0) ** 2))

    @property
    def gain(self) -> Any:
        """How many times the steps plain Monte Carlo on the finest level alone would take for its standard error."""
        last = self.costs[-1] * (self.steps[-1] / self.steps[-2:].sum() if np.isfinite(self.kurtosis[-1]).any() else 1)
        with np.errstate(all="ignore"):
            return self.variances[-1] / self.standard_errors[-1] ** 2 * last / (self.paths @ self.costs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bias) and same_fields(self, other)

    def __repr__(self) -> str:
        return "\n".join([heading(self), *map(str, tables(self).values()), *findings(self)])

    def _repr_html_(self) -> str:
        first, *others = tables(self).values()
        return first.html([heading(self)], findings(self)) + "".join(table.html() for table in others)

    @cached_property
    def _limits(self) -> list[Limit]:
        means, covariances = self._by_payoff(self.means), self.covariance.reshape(-1, len(self.h), len(self.h))
        known = [None] * len(means) if self.expected is None else np.ravel(self.expected).tolist()
        return [limit_of(self.h, *each) for each in zip(means, covariances, known, strict=True)]

    def _errors(self, payoff: int, weights: Array, *, doubts: bool) -> Array:
        covariance = self.covariance.reshape(-1, len(self.h), len(self.h))[payoff]
        sampling = np.sqrt(np.einsum("sa,ab,sb->s", weights, covariance, weights).clip(0))
        return np.asarray(np.hypot(sampling, self._limits[payoff].doubt if doubts else 0))

    def _by_payoff(self, array: Array) -> Array:
        return array.reshape(len(self.h), -1).T

    def _shaped(self, by_payoff: list[Any]) -> Any:
        if self.means.ndim > 1:
            return np.array(by_payoff)
        return by_payoff[0] if np.ndim(by_payoff[0]) else float(by_payoff[0])


def _slope(h: Array, values: Array) -> float:
    return float(np.polyfit(np.log(h), np.log(values), 1)[0]) if len(h) > 1 and (values > 0).all() else math.nan


def heading(bias: Bias) -> str:
    steps = " to ".join(dict.fromkeys(map(str, bias.steps[[0, -1]])))
    return f"{bias.scheme}; the mean of the payoff on {steps} steps, seed {bias.seed}"


def tables(bias: Bias) -> dict[str, Table]:
    """The biases; and what multilevel Monte Carlo reads of the differences between levels."""

    def table(columns: dict[str, str], *arrays: Any) -> Table:
        levels, count = len(bias.steps), bias.means[0].size
        filled = [
            np.broadcast_to(np.reshape(each, (levels, -1)), (levels, count)).T.ravel().tolist() for each in arrays
        ]
        if bias.means.ndim == 1:
            return Table(columns, list(zip(*filled, strict=True)))
        return Table(
            {"payoff": "d", **columns}, list(zip(np.repeat(range(count), levels).tolist(), *filled, strict=True))
        )

    digits = int(np.clip(2 - np.log10(bias.standard_errors.min() / (np.abs(bias.means).max() or 1) + 1e-15), 3, 12))
    means = {"steps": "d", "mean": f"#.{digits}g", "s.e.": ".1e", "bias": "+.3e", "s.e. of bias": ".1e"}
    changes = {
        "steps": "d",
        "paths": ",d",
        "difference": "+.3e",
        "s.e.": ".1e",
        "its variance": ".2e",
        "kurtosis": ".1f",
    }
    changes |= {"payoff's variance": ".2e", "off by s.e.": "+.1f", "µs a path": ".3g"}
    return {
        "bias": table(means, bias.steps, bias.means, bias.standard_errors, bias.biases, bias.bias_errors),
        "levels": table(
            changes,
            *(bias.steps, bias.paths, bias.differences, bias.difference_errors, bias.difference_variances),
            *(bias.kurtosis, bias.variances, bias.inconsistency, 1e6 * bias.seconds),
        ),
    }


def findings(bias: Bias) -> list[str]:
    lines = []
    for p, limit in enumerate(bias._limits):
        name = f"Payoff {p}: " * (bias.means.ndim > 1)
        value, error, finest, finest_error, variance_rate = (
            float(np.ravel(each)[p])
            for each in (bias.value, bias.value_error, bias.biases[-1], bias.bias_errors[-1], bias.variance_rate)
        )
        if bias.expected is None:
            sentences = [
                f"The limit is {value:.7g}, with a standard error of {error:.1e}." * (error < math.inf),
                limit.remark,
            ]
        else:
            sentences = [f"The known value is {value:.7g}."]
            sentences.append(f"The bias falls steadily at the rate {limit.rate:.2f}." * math.isfinite(limit.rate))
        if abs(finest) > Z95 * finest_error:
            sentences.append(
                f"On {bias.steps[-1]} steps the mean is too {'high' if finest > 0 else 'low'} by {abs(finest):.2g}."
            )
        elif bias.expected is not None or math.isfinite(limit.rate):
            bound = abs(finest) + Z95 * finest_error
            sentences.append(f"On {bias.steps[-1]} steps the bias is not resolved from zero: it is below {bound:.1e}.")
        if math.isfinite(variance_rate):
            sentences.append(f"The variance of the differences falls at the rate {variance_rate:.2f}.")
        lines.append(name + " ".join(filter(None, sentences)))
    if math.isfinite(bias.cost_rate):
        lines.append(f"The cost of a path grows at the rate {bias.cost_rate:.2f}.")
    return [*lines, *_warnings(bias), *bias.notes]


def _warnings(bias: Bias) -> list[str]:
    found = []
    kurtosis, apart = (
        np.nan_to_num(np.abs(each)).reshape(len(bias.h), -1).max(axis=1) for each in (bias.kurtosis, bias.inconsistency)
    )
    if kurtosis.max() > HIGH_KURTOSIS:
        found.append(
            f"Warning: the differences on {bias.steps[kurtosis.argmax()]} steps have the kurtosis "
            f"{kurtosis.max():.0f}. Few paths carry them, so the standard errors may be too small."
        )
    for p, (means, variances) in enumerate(zip(*map(bias._by_payoff, (bias.means, bias.variances)), strict=True)):
        name = f"payoff {p}" if bias.means.ndim > 1 else "the payoff"
        if not variances[-1]:
            found.append(
                f"Warning: {name} was {means[-1]:g} on every path of the finest level. If rarer paths give it another "
                "value, its standard error of 0 says nothing of them."
            )
        if bias.expected is not None and len(means) > 1:
            own = limit_of(bias.h, means, bias.covariance.reshape(-1, len(means), len(means))[p], None)
            error = math.hypot(bias._errors(p, own.weights[None], doubts=False)[0], own.doubt)
            if math.isfinite(own.rate) and abs(own.value - np.ravel(bias.expected)[p]) > INCONSISTENT * error:
                found.append(
                    f"Warning: the means of {name} head for {own.value:.7g} ± {error:.1e}, and not for the known "
                    "value. That may be wrong or rounded, or the scheme may solve another equation."
                )
    if apart.max() > INCONSISTENT:
        found.append(
            f"Warning: the mean on {bias.steps[apart.argmax() - 1]} steps differs by {apart.max():.1f} standard "
            "errors between the two pairs of levels that it is in. The scheme may keep something from one call to the "
            "next, or read noise whose law depends on the finer level, as areas do. The means cannot be trusted."
        )
    return found
