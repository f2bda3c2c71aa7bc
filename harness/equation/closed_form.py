"""A user's `solution`, which is held against the equation before it is trusted.

Along a smooth B the equation is an ordinary one, so the solution's changes must be the integrals of its right side.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from harness.base.rounding import SINGLE, is_single
from harness.base.values import EPS, Array
from harness.equation.calls import call, returned
from harness.errors import BadInput

STEPS, BLOCKS = 1024, 16  # the equation is tested on each block, so that a layer at the start hides nothing later
FALLING = 0.6  # a residual that falls to this share on 4 times the steps is that of a quadrature: ours or its own
AGREEMENT = 1e-7  # of the motion

Solution = Callable[[Array, Array, Array], Any]
Slope = Callable[[Array, float, Array], Array]  # dU/dt from (u, t, dB/dt)


def evaluate(solution: Solution, t: Array, u0: Array, B: Array) -> Array:
    shape = len(u0), len(t), u0.shape[1]
    return returned("solution", call("solution", solution, t.copy(), u0.copy(), B.copy()), shape)


def require_solution(solution: Solution, slope: Slope, u0: Array, interval: tuple[float, float], hurst: Array) -> None:
    t = np.linspace(*interval, STEPS + 1)
    B, velocity = _smooth_paths(t, len(u0), hurst)
    with np.errstate(all="ignore"):
        U, coarse = (evaluate(solution, t[::r], u0, B[:, ::r]) for r in (1, 4))
        residual, rough = (_residual(slope, V, t[::r], velocity[:, ::r]) for V, r in ((U, 1), (coarse, 4)))
    if not (kept := np.isfinite(residual + rough).all(axis=(1, 2))).any():
        raise BadInput("solution could not be checked: it, or the equation along it, is not finite on smooth noise")
    motion = np.ptp(U[kept], axis=1).max(axis=0)
    allowed = AGREEMENT * motion + 100 * (SINGLE if is_single(U) else EPS) * np.abs(U[kept]).max(axis=(0, 1))
    if len(off := np.argwhere(np.abs(U[kept, 0] - u0[kept]) > allowed)):
        (path, i), start = off[0], U[kept, 0]
        raise BadInput(f"solution must start at u0, but gives U[{i}] = {start[path, i]:g} for {u0[kept][path, i]:g}")
    residual, rough = (np.abs(each[kept]).max(axis=0) for each in (residual, rough))
    if (wrong := (residual > allowed) & (residual > FALLING * rough)).any():
        block, i = np.argwhere(wrong)[0]
        raise BadInput(
            f"solution does not solve the equation: on smooth noise, from t = {t[block * STEPS // BLOCKS]:g} on, "
            f"the change in U[{i}] is off by {BLOCKS * residual[block, i] / (motion[i] or 1):.1e} of its motion. "
            "Are f, g and the calculus those that it was written for?"
        )


def _smooth_paths(t: Array, paths: int, hurst: Array) -> tuple[Array, Array]:
    """B and dB/dt, (paths, n+1, M): a wave for each channel, which moves about as far as the fBm would."""
    rng, span = np.random.default_rng(0), t[-1] - t[0]
    frequency, phase = rng.uniform(3, 9, (2, paths, 1, len(hurst))) / [[[[span]]], [[[1]]]]
    angle, size = frequency * (t - t[0])[:, None] + phase, span**hurst / 2
    return size * (np.sin(angle) - np.sin(phase)), size * frequency * np.cos(angle)


def _residual(slope: Slope, U: Array, t: Array, velocity: Array) -> Array:
    """The change over each block less the integral of the right side, (paths, blocks, m)."""
    slopes = np.stack([slope(U[:, k], time, velocity[:, k]) for k, time in enumerate(t.tolist())], axis=1)
    size = (len(t) - 1) // BLOCKS
    blocks = slopes[:, size * np.arange(BLOCKS)[:, None] + np.arange(size + 1)]
    return np.asarray(np.diff(U[:, ::size], axis=1) - scipy.integrate.simpson(blocks, dx=t[1] - t[0], axis=2))
