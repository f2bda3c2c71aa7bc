"""How much a scheme rounds in one step: measured, since its code may use any precision inside."""

import numpy as np

from harness.base.values import EPS, Array
from harness.equation.grid import Grid
from harness.equation.problem import Problem, rebuilt
from harness.errors import BadInput
from harness.noise.record import Noise, grid_of
from harness.schemes import SchemeFunction
from harness.schemes.running import run

SINGLE = float(np.finfo(np.float32).eps)
ROUGHEST = 1e-5  # of a component's size; what jumps by more than this is not rounding
NUDGE = 2.3e-4  # far above single precision, while its sixth power is far below double precision
RUNS, FIRST_STEPS = 7, 4
SIXTH_DIFFERENCE = 924**0.5  # the size of one, for independent errors of size 1


def rounding(scheme: SchemeFunction, problem: Problem, u0: Array, noise: Noise, size: Array) -> Array:
    """The rounding of each component in one step, (m,), for components of this size.

    The scheme runs with its step and its noise nudged in equal amounts. Its result is smooth in the nudge but for
    rounding, so rounding is what a high difference leaves. The median over paths forgives kinks of f.
    """
    grid, runs = grid_of(noise), []
    try:
        for factor in (1 - NUDGE * np.arange(RUNS)).tolist():
            times = Grid(grid.t[0] + factor * (grid.t - grid.t[0]), factor * grid.h, grid.uniform)
            nudged = Noise(times, lambda x=factor: x * noise.dB, lambda x=factor: x * noise.convolution)  # type: ignore[misc]
            runs.append(run(scheme, rebuilt(problem, T=times.t[-1]), u0, nudged)[0][:, 1 : 1 + FIRST_STEPS])
    except BadInput:  # it takes only the steps that it was written for
        return np.asarray(EPS * size)
    with np.errstate(all="ignore"):
        jitter = 4 * np.median(np.abs(np.diff(runs, RUNS - 1, axis=0)), axis=(0, 1, 2)) / SIXTH_DIFFERENCE
        single = (runs[-1] == runs[-1].astype(np.float32)).all(axis=(0, 1)) & (runs[-1] != runs[-1].round()).any()
        return np.asarray(
            np.maximum(np.where(single, SINGLE, EPS) * size, np.where(jitter < ROUGHEST * size, jitter, 0))
        )
