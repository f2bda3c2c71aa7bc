"""A claim on the order, and which one applies where the user states none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.base.floats import usual_errors
from harness.base.values import number, shown
from harness.equation.problem import Problem, parts
from harness.errors import BadType
from harness.schemes import BUILT_IN, Scheme, get_scheme
from harness.schemes.scheme import BuiltIn
from harness.studies.plan import Choices, make_plan
from harness.studies.survey import Survey


@dataclass(frozen=True)
class Claim:
    """order ± tolerance, or at least order - tolerance. The order inf claims that the scheme is exact."""

    order: float
    tolerance: float = 0.05
    at_least: bool = False

    def __post_init__(self) -> None:
        exact = isinstance(self.order, float) and self.order == math.inf
        object.__setattr__(self, "order", math.inf if exact else number("order", self.order, above=0))
        object.__setattr__(self, "tolerance", number("tolerance", self.tolerance, above=0))
        if not isinstance(self.at_least, bool | np.bool_):
            raise BadType(f"at_least must be True or False, got {shown(self.at_least)}")
        object.__setattr__(self, "at_least", bool(self.at_least))

    def __str__(self) -> str:
        if self.order == math.inf:
            return "exact"
        if self.at_least:
            return f"order at least {self.order:g} (less {self.tolerance:g})"
        return f"order {self.order:g} ± {self.tolerance:g}"


class Band(NamedTuple):
    """The orders that a claim allows."""

    low: float
    high: float

    def side(self, bounds: tuple[float, float]) -> int:
        """-1 if the interval lies wholly below the band, 1 if wholly above, else 0."""
        return (bounds[0] > self.high) - (bounds[1] < self.low)


def band_of(claim: Claim, slack: float = 1) -> Band:
    reach = slack * claim.tolerance
    return Band(claim.order - reach, math.inf if claim.at_least else claim.order + reach)


class Default(NamedTuple):
    order: float
    at_least: bool
    whose: str


@usual_errors
def default_claim(problem: Problem, scheme: Scheme, expected: float, steps: Sequence[int] | None) -> Default:
    """A built-in scheme's own where it holds, else `expected`: what the case expects of exponential Euler."""
    function, euler = get_scheme(scheme), BUILT_IN["exponential_euler"]
    if not isinstance(function, BuiltIn):
        return Default(expected, False, "the case's")
    own = function.order(problem.hurst)
    if function is euler:
        return Default(expected, False, "the scheme's own" if math.isclose(own, expected) else "the case's")
    if expected < euler.order(problem.hurst) - 1e-12:
        return Default(expected, function.at_least, "the case's, which expects less than the usual order")
    coarsest = make_plan(Survey(problem), [function], Choices(steps)).levels[0]
    if function.needs_resolution and (stiffness := coarsest.h.max() * parts(problem).operator.least_norm) > 1:
        reason = f"the case's, as the scheme's own needs h|A| <= 1 and here it is {stiffness:.3g}"
        return Default(expected, function.at_least, reason)
    return Default(own, function.at_least, "the scheme's own")
