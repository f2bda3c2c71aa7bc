"""The strong orders of the built-in schemes: the slowest of the terms that a step leaves out.

Over 1/h steps, terms of size h^a add up to h^(a-1) if they have a mean, and else to h^(a-1/2), or to h^H times
their first-chaos part where that is more. Which terms there are depends on how the channels act through g.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array
from harness.equation.problem import Problem, channels_of, coupling_of, multiplier


class Order(NamedTuple):
    """With `at_least`, the term that sets it may be absent."""

    value: float
    at_least: bool = False


def left_point(problem: Problem) -> Order | None:
    """Euler's rule leaves out g_j' g_j ΔB_j²/2, whose mean is what Itô's integral leaves out too."""
    channels, own = channels_of(problem), _own(problem)
    return _slowest(sharp=[*_compensated(problem), *(2 * channels.hurst[own[~channels.ito[own]]] - 1)])


def modified_left_point(problem: Problem) -> Order | None:
    """With that mean put back, its spread remains."""
    return _slowest(sharp=_compensated(problem))


def with_iterated_integrals(problem: Problem) -> Order | None:
    return _slowest(possible=[_time_integral(problem), 1, *_third_order(problem)])


def trapezoid(problem: Problem) -> Order | None:
    """It sees the noise at grid times only, so it misses the areas; and it follows the ordinary chain rule."""
    if channels_of(problem).ito[_own(problem)].any():
        return None
    return _slowest(sharp=_areas(problem), possible=[_time_integral(problem), *_third_order(problem)])


def piecewise_linear(problem: Problem) -> Order | None:
    """That of the exact solution along noise that is linear within each step."""
    return _slowest(sharp=_areas(problem), possible=[_time_integral(problem)])


def exponential_left_point(problem: Problem) -> Order | None:
    return None if multiplier(problem) else left_point(problem)


def exponential_trapezoid(problem: Problem) -> Order | None:
    return None if multiplier(problem) else trapezoid(problem)


def _time_integral(problem: Problem) -> float:
    return channels_of(problem).roughest + 0.5


def _compensated(problem: Problem) -> list[float]:
    return [_time_integral(problem), 1, *(_pairs(problem, coupling_of(problem).acts).sum(axis=1) - 0.5)]


def _areas(problem: Problem) -> list[float]:
    return list(_pairs(problem, coupling_of(problem).twists).sum(axis=1) - 0.5)


def _third_order(problem: Problem) -> list[float]:
    """The means of the terms of fourth order, and the first chaos of those of third order."""
    pairs = _pairs(problem, coupling_of(problem).acts)
    return [*(2 * pairs.sum(axis=1) - 1), *(2 * pairs.min(axis=1))]


def _pairs(problem: Problem, flags: NDArray[np.bool_]) -> Array:
    """The two Hurst indices of each pair that is flagged."""
    return np.asarray(channels_of(problem).hurst[np.argwhere(flags)])


def _own(problem: Problem) -> NDArray[np.intp]:
    """The channels that act on themselves."""
    return np.flatnonzero(np.diag(coupling_of(problem).acts))


def _slowest(sharp: Iterable[float] = (), possible: Iterable[float] = ()) -> Order | None:
    rates = [Order(round(float(x), 12), flag) for flag, group in ((False, sharp), (True, possible)) for x in group]
    return slowest if (slowest := min(rates)).value > 0 else None
