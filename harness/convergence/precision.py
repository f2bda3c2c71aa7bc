"""How much a scheme rounds: in one step, and in printing its result."""

from functools import partial
from typing import NamedTuple

import numpy as np

from harness.base.rounding import NUDGES, SINGLE, UNEVEN_NUDGES, measured_rounding, printed_rounding
from harness.base.values import EPS, Array
from harness.convergence.pilot import PATHS
from harness.convergence.survey import Survey
from harness.equation.grid import Grid
from harness.equation.problem import rebuilt
from harness.errors import BadInput
from harness.noise.record import Noise, grid_of, mapped
from harness.schemes import SchemeFunction
from harness.schemes.running import run
from harness.schemes.scheme import BuiltIn, Outside

NUDGE = 2.3e-4  # far above single precision, while its sixth power is far below double precision
FACTORS = 1 - NUDGE * NUDGES
FIRST_STEPS = 4  # later on, rounding has built up
PRINTED_JITTER = 2  # last digits: printing alone leaves less than this


class Precision(NamedTuple):
    """For each component, (m,): the rounding in one step, and the last digit of the result if it has few."""

    step: Array
    printed: Array

    def relative(self, size: Array) -> list[float]:
        """Each as a share of the size, in the component where that is largest."""
        return [float((each[size > 0] / size[size > 0]).max(initial=0)) for each in self]


def precision(scheme: SchemeFunction, survey: Survey, steps: int, size: Array) -> Precision:
    """For components of this size."""
    try:
        if isinstance(scheme, Outside):
            V = scheme.nudged
            V = run(scheme, survey.problem, *nudged_paths(survey, survey.starts, steps))[0] if V is None else V
            runs = np.array(np.split(V, len(FACTORS)))
        else:
            runs = _nudged_steps(scheme, survey, steps)
    except BadInput:  # it takes only the steps that it was written for
        return Precision(EPS * size, np.zeros_like(size))
    step = measured_rounding(runs[:, :, 1 : 1 + FIRST_STEPS].reshape(len(runs), -1, len(size)), size)
    printed = printed_rounding(runs[:, :, 1:], size)
    # Few digits may hide that the steps are in single precision.
    hidden = np.maximum(EPS * size, np.minimum(printed, SINGLE * size))
    return Precision(np.where(step > PRINTED_JITTER * printed, step, hidden), printed)


def nudged_paths(survey: Survey, starts: Array, steps: int) -> tuple[Array, Noise]:
    """Nudged starts and noise, for one call."""

    def stacked(array: Array) -> Array:
        return np.concatenate([factor * array for factor in FACTORS])

    return stacked(starts), mapped(survey.noise(steps), stacked)


def _nudged_steps(scheme: SchemeFunction, survey: Survey, steps: int) -> Array:
    """The step, the noise and the start are nudged: the last between two states that paths reach."""
    starts, others = np.random.default_rng(0).choice(survey.pilot.states, (2, PATHS))
    noise = survey.noise(steps)
    grid, runs = grid_of(noise), []
    if isinstance(scheme, BuiltIn):  # only a user's scheme may insist on all the steps
        grid = Grid(grid.t[: 1 + FIRST_STEPS], grid.h[:FIRST_STEPS], grid.uniform)
        noise = mapped(noise, lambda array: array[:, :FIRST_STEPS], grid)
    for factor in (1 - NUDGE * UNEVEN_NUDGES).tolist():
        times = Grid(grid.t[0] + factor * (grid.t - grid.t[0]), factor * grid.h, grid.uniform)
        nudged = mapped(noise, partial(np.multiply, factor), times)
        u0 = starts + (1 - factor) * (others - starts)
        runs.append(run(scheme, rebuilt(survey.problem, T=times.t[-1]), u0, nudged)[0])
    return np.array(runs)
