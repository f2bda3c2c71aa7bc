"""Whose fault a divergence is: the scheme's, or that of the steps."""

from harness.studies.survey import Survey

UNSTABLE = 2  # h times a rate, beyond which explicit Euler grows
SAFE = 16  # steps in the fastest time scale, on which no sound scheme is unstable
GROWTH = 4  # of h·rate²·(T - t0): explicit Euler lets an oscillation grow by e to half of that


def too_coarse(survey: Survey, steps: int) -> bool:
    """Whether a right scheme may diverge on so many steps. A stiff A is no excuse: it is there to be tested."""
    if not steps:
        return False
    h, rate = survey.span / steps, survey.fastest_rate
    if survey.stiff and h * survey.matrix_rate > UNSTABLE and h * survey.drift_rate <= 1:
        return False
    return h * rate * max(SAFE, rate * survey.span / GROWTH) > 1
