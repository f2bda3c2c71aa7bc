"""Find out whether a scheme can be moved into a window. A right one may have h, t0 or u0 written into it."""

from typing import NamedTuple

import numpy as np

from harness.base.values import Array
from harness.equation.grid import Grid
from harness.equation.problem import Problem, parts, rebuilt
from harness.errors import BadInput
from harness.noise.record import Noise
from harness.schemes import SchemeFunction
from harness.schemes.running import run
from harness.schemes.scheme import BuiltIn
from harness.studies.survey import Survey

LEAST_ULPS = 512  # in a step, so that a window's times and their differences are exact
PROBE_LENGTHS = (2.0**-4, 2.0**-14)  # in fastest time scales
PROBE_PATHS = 8
KICKED = slice(None, None, 2)  # each start is run with a kick and without
EVEN = 1.25  # by less than this, the drift changes over such a window
SAME = 1e-4  # of a component's size: beyond any rounding
OFFSET = 100  # spreads, beyond which a component's size is only an offset, and says nothing of its motion


class Placement(NamedTuple):
    """Where windows start, and from which states; None for the problem's own start."""

    time: float
    states: Array | None
    note: str


def window(problem: Problem, time: float, length: float, steps: int) -> tuple[Problem, Grid]:
    """The problem on at most this length, cut so that the step is a power of two."""
    h = 2.0 ** np.floor(np.log2(length / steps))
    t = time + h * np.arange(steps + 1)
    return rebuilt(problem, t0=t[0], T=t[-1]), Grid(t, np.full(steps, h), uniform=True)


def fits(time: float, length: float, steps: int) -> bool:
    return bool(length / steps >= 2 * LEAST_ULPS * np.spacing(abs(time) + length))


def place(survey: Survey, schemes: list[SchemeFunction], states: Array, steps: int) -> Placement | None:
    """The most telling placement that all the schemes take; None if they take none.

    `steps` is a count that they have already run on, so a scheme that remembers its matrices by the count is
    found out, and is left with none that would harm it later.
    """
    problem, own = survey.problem, [scheme for scheme in schemes if not isinstance(scheme, BuiltIn)]
    starts = parts(problem).start.draw(np.random.default_rng(0), PROBE_PATHS)
    reached = np.vstack([np.random.default_rng(0).choice(states, PROBE_PATHS), starts])  # those may all be at rest
    for time in dict.fromkeys([_telling_time(survey), problem.t0]):
        for u0 in (reached, starts):
            try:
                if all(_follows(survey, scheme, time, u0, steps) for scheme in own):
                    written = ["u0"] * (u0 is starts) + ["t0"] * (time != _telling_time(survey))
                    note = f"The scheme seems to have {' and '.join(written)} written in, so its windows keep that."
                    return Placement(time, states if u0 is reached else None, note if written else "")
            except BadInput:
                continue
    return None


def restart_time(problem: Problem, placement: Placement, window: Problem) -> float | None:
    """When the second half of a window can begin afresh, if the scheme was seen to take the states and the time."""
    if placement.states is None:
        return None
    if not parts(problem).diffusion.varies:
        return window.t0
    return None if placement.time == problem.t0 else (window.t0 + window.T) / 2


def _telling_time(survey: Survey) -> float:
    """With a constant b all times are alike, and at 0 a step can be shortest. Else one at which no entry is small."""
    times, b = survey.noise_sizes
    if len(times) == 1:
        return 0.0
    peaks, inner = np.abs(b).max(axis=0), slice(len(times) // 8, len(times) // 2)
    return float(times[inner][(np.abs(b[inner])[:, peaks > 0] / peaks[peaks > 0]).min(axis=1, initial=1).argmax()])


def _follows(survey: Survey, scheme: SchemeFunction, time: float, u0: Array, steps: int) -> bool:
    """It starts where it is told, moves evenly and less in less time, and reads b at the times that it is given."""
    problem, size, apart = survey.problem, np.maximum(survey.size, survey.spread), np.ptp(u0, axis=0)
    u0, once = np.repeat(u0, 2, axis=0), np.eye(1, steps, steps // 4)[0]
    longer, shorter = (_kicked(survey, scheme, time, u0, share, once) for share in PROBE_LENGTHS)
    if not (np.abs(shorter[:, 0] - u0) <= np.minimum(SAME * size, np.where(apart > 0, apart / 10, np.inf))).all():
        return False
    size = np.minimum(size, OFFSET * survey.spread)
    if not _wandering(shorter, size) <= np.clip(_wandering(longer, size), SAME, 1) / 30:
        return False
    late = np.abs((longer[:, -1] - longer[:, -2]) / size).max()
    earlier = np.abs((longer[:, steps // 2 + 1] - longer[:, steps // 2]) / size).max() if steps > 2 else late
    if max(late, earlier) > EVEN * min(late, earlier) + SAME / steps:  # it has an uneven grid written in
        return False
    if not parts(problem).diffusion.varies:
        return True
    if _sweeps_the_interval(survey, scheme, time, u0, steps):
        return False
    if time == problem.t0:
        return True
    expected = np.abs((problem.b(time) - problem.b(problem.t0)) @ _kick(survey) / size).max()
    at_start = _kicked(survey, scheme, problem.t0, u0, PROBE_LENGTHS[1], once)
    return bool(np.abs((shorter - at_start)[:, -1] / size).max() > expected / 2)


def _sweeps_the_interval(survey: Survey, scheme: SchemeFunction, time: float, u0: Array, steps: int) -> bool:
    """Whether its answers to kicks fit b over the problem's whole interval better than b at this time."""
    problem, signs, kick = survey.problem, np.resize([1.0, -1.0], steps), _kick(survey)
    V = _kicked(survey, scheme, time, u0, PROBE_LENGTHS[1], signs)
    swept = np.array([problem.b(t) @ kick for t in np.linspace(problem.t0, problem.T, steps, endpoint=False).tolist()])
    answers = np.diff(V[KICKED], axis=1) * signs[:, None]
    off_swept, off_local = (np.square((answers - b) / survey.spread).sum() for b in (swept, problem.b(time) @ kick))
    return bool(off_swept < off_local / 2)


def _wandering(V: Array, size: Array) -> float:
    """The length of the paths, less the jump at the kick. All steps count: on long ones, a path soon comes to rest."""
    steps = V.shape[1] - 1
    with np.errstate(all="ignore"):
        lengths = np.abs(np.diff(V, axis=1)).sum(axis=1)
        lengths[KICKED] -= np.abs(V[KICKED, min(steps // 4 + 2, steps - 1)] - V[KICKED, max(steps // 4 - 1, 0)])
        return float((lengths / size).max())


def _kick(survey: Survey) -> Array:
    """An increment (M,) that moves no component by more than about a tenth of its spread."""
    reach = (np.abs(survey.noise_sizes[1]).max(axis=0) / survey.spread[:, None]).max(axis=0)
    return np.asarray(np.linspace(0.1, 0.05, len(reach)) / np.where(reach > 0, reach, np.inf) / len(reach) ** 0.5)


def _kicked(survey: Survey, scheme: SchemeFunction, time: float, u0: Array, share: float, signs: Array) -> Array:
    """The paths on a short window whose only noise is a kick of this sign on each step. One moves them off any rest."""
    problem, grid = window(survey.problem, time, share / survey.fastest_rate, len(signs))
    dB = np.zeros((len(u0), len(signs), problem.M))
    dB[KICKED] = np.outer(signs, _kick(survey))
    return run(scheme, problem, u0, Noise(grid, lambda: dB, lambda: dB @ problem.b(time).T))[0]
