"""The states from which windows start, and what is rounding there."""

import numpy as np

from harness.base.values import Array
from harness.errors import BadInput
from harness.schemes import SchemeFunction
from harness.schemes.running import OVERFLOWING, run
from harness.schemes.scheme import BuiltIn
from harness.studies.norms import Norm, WeakNorm
from harness.studies.precision import precision
from harness.studies.survey import Survey
from harness.views.series import Rounding

SEVEN_DIGITS = 2e-7  # a constant that is written to so many is no fault


def reached_states(survey: Survey, chosen_reference: SchemeFunction | None, steps: int) -> Array:
    """A user's reference may solve more than the problem says, so it alone knows which states are reached."""
    if chosen_reference is None or isinstance(chosen_reference, BuiltIn):
        return survey.pilot.states
    try:
        paths = run(chosen_reference, survey.problem, survey.starts, survey.noise(steps))[0]
    except BadInput:  # then it will take no window either
        return survey.pilot.states
    states = paths.reshape(-1, survey.problem.m)
    return np.asarray(states[(np.abs(states) < OVERFLOWING).all(axis=1)])


def scales(
    survey: Survey, schemes: list[SchemeFunction], norm: Norm, states: Array, steps: int
) -> tuple[Rounding, Array]:
    """What is rounding in each column, and the units in which columns are compared."""
    size, units = np.maximum(survey.size, np.quantile(np.abs(states), 0.99, axis=0)), survey.units
    step, printed = np.max([precision(scheme, survey, steps, size) for scheme in schemes], axis=0)
    terms = np.median(np.nan_to_num(np.abs([states @ survey.problem.A.T, survey.drift_values(states)])), axis=1)
    drift = SEVEN_DIGITS * np.where(terms.all(axis=0), terms.min(axis=0), terms.max(axis=0))
    if not isinstance(norm, WeakNorm):
        return Rounding(step, printed, drift, SEVEN_DIGITS), units
    values = norm.tested(states)
    unit = np.ptp(values) or 1.0
    rounded = (step / survey.spread).sum() * unit + np.spacing(np.abs(values).max())
    excused = np.append(drift, (drift / units).max() * unit)
    printed = np.append(printed, (printed / survey.spread).sum() * unit)
    return Rounding(np.append(step, rounded), printed, excused, SEVEN_DIGITS), np.append(units, unit)
