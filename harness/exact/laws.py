"""The Gaussian law of a linear problem, and exponential Euler's error on it."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import OVERFLOWING, Array, shown, unknown
from harness.equation.drift import Linear
from harness.equation.grid import Grid, make_grid, time_within
from harness.equation.problem import (
    Problem,
    channels_of,
    multiplier,
    require_paper_form,
    require_problem,
    with_independent_channels,
)
from harness.equation.start import Gaussian
from harness.errors import BadInput, Unsupported
from harness.exact.innovations import Innovations, Unresolved
from harness.exact.pade import exponentials
from harness.exact.volterra import law_with_kernel, squared_errors

PIECES = (1, 16, 256)  # an interval with many oscillations is cut into steps

COPIES = 400  # of an (m, m) array: the exponentials at the points of a panel

Transition = Callable[[float], tuple[Array, Array]]


def linear_parts(given: Problem) -> tuple[Problem, Linear, Gaussian]:
    """For a problem whose solution is Gaussian: the same with independent channels, f, and the law of u0."""
    problem = require_problem(given)
    if problem.correlation is not None and not channels_of(problem).crossed.any():
        problem = with_independent_channels(problem)
    if not problem.kernel or multiplier(problem) or problem.correlation is not None:
        require_paper_form(problem, "an exact answer")
    if (f := problem.linear) is None:
        raise BadInput("exact answers need a linear problem: f must be None or harness.Linear, got a function")
    if callable(problem.u0):
        raise BadInput("exact answers need the law of u0: a number, (m,) or harness.Gaussian, got a function")
    require_memory(8 * COPIES * problem.m**2, f"an exact answer, which is made of dense arrays, at m = {problem.m}")
    return problem, f, problem.u0 if isinstance(problem.u0, Gaussian) else Gaussian(problem.u0, 0)


@usual_errors
def exact_law(problem: Problem, t: float | None = None) -> Gaussian:
    """The law of U(t), by default at T, for a linear problem."""
    problem, f, start = linear_parts(problem)
    t = problem.T if t is None else time_within(problem, "t", t)
    if t == problem.t0:
        return start
    if problem.kernel:
        return law_with_kernel(problem, f, start, t - problem.t0)
    for pieces in PIECES:
        try:
            noise = Innovations(
                np.asarray(problem.A + f.C), problem, Grid.from_times(np.linspace(problem.t0, t, pieces + 1))
            )
            break
        except Unresolved:
            if pieces == PIECES[-1]:
                raise
    *_, (mean, cov) = _moments(_solution_step(problem, f), noise, start.mean, start.cov)
    return Gaussian(mean, (cov + cov.T) / 2)


def joint_law(problem: Problem, grid: Grid) -> tuple[Array, Array]:
    """The mean (n·m,) and covariance of (U(t_1), ..., U(t_n)), for a few steps."""
    problem, f, start = linear_parts(problem)
    m, n = problem.m, grid.n
    noise, step = Innovations(np.asarray(problem.A + f.C), problem, grid), _solution_step(problem, f)
    sources = np.zeros((n + 1, m, n + 1, m))  # the covariance of (u0, ξ_0, ξ_1, ...)
    sources[0, :, 0] = start.cov
    means, maps = [start.mean], [np.eye(m, (n + 1) * m)]
    for k, h in enumerate(grid.h.tolist()):
        row = noise.row(k)
        sources[1 : k + 2, :, k + 1], sources[k + 1, :, 1 : k + 2] = row, row.transpose(2, 0, 1)
        Phi, shift = step(h)
        means.append(Phi @ means[-1] + shift)
        maps.append(Phi @ maps[-1] + np.eye(m, (n + 1) * m, (k + 1) * m))
    to_path = np.vstack(maps[1:])
    return np.concatenate(means[1:]), to_path @ sources.reshape((n + 1) * m, -1) @ to_path.T


@usual_errors
def exact_error(problem: Problem, steps: Any, norm: str = "sup", *, scheme: str = "exponential_euler") -> float:
    """A scheme's RMS error on a linear problem: the largest over the grid, or the "final" one.

    With a kernel, `scheme` is "volterra_euler", "integrated_euler", "hybrid" or "exact_noise".
    """
    problem, f, start = linear_parts(problem)
    if not isinstance(norm, str) or norm not in ("sup", "final"):
        raise unknown("norm", norm, ("sup", "final"))
    if problem.kernel:
        squares = squared_errors(problem, f, start, make_grid(problem, steps), scheme).tolist()
    elif scheme == "exponential_euler":
        squares = _squared_errors(problem, f, start, make_grid(problem, steps))
    else:
        raise BadInput(f'with no kernel, the exact error is that of "exponential_euler" alone, got {shown(scheme)}')
    return float(np.sqrt(max(0.0, *(squares if norm == "sup" else squares[-1:]))))


def _squared_errors(problem: Problem, f: Linear, start: Gaussian, grid: Grid) -> list[float]:
    """Of exponential Euler. The error E = U - V is carried as a state beside U, so no large moments are subtracted.

    Within a step, dE = (A E + C (U - V_k)) dt.
    """
    m, A, C = problem.m, np.asarray(problem.A), np.asarray(f.C)
    zero, identity = np.zeros((m, m)), np.eye(m)
    G = np.block([[A + C, zero], [C, A]])
    frozen_state = np.block([[zero, zero], [-C, C]])  # -C V_k, from (U_k, E_k)

    @lru_cache(maxsize=1)
    def step(h: float) -> tuple[Array, Array]:
        exp, integral = _exp_and_integral(G, h)
        return exp + integral @ frozen_state, integral[:, :m] @ f.c

    lift = np.vstack([identity, zero])
    noise = Innovations(G, problem, grid)
    moments = _moments(step, noise, lift @ start.mean, lift @ start.cov @ lift.T)
    return [mean[m:] @ mean[m:] + np.trace(cov[m:, m:]) for mean, cov in moments]


def _solution_step(problem: Problem, f: Linear) -> Transition:
    @lru_cache(maxsize=1)
    def step(h: float) -> tuple[Array, Array]:
        exp, integral = _exp_and_integral(np.asarray(problem.A + f.C), h)
        return exp, integral @ f.c

    return step


def _exp_and_integral(G: Array, h: float) -> tuple[Array, Array]:
    """e^{Gh}, and its integral over [0, h]."""
    d = len(G)
    (both,) = exponentials(np.block([[G * h, np.eye(d)], [np.zeros((d, 2 * d))]]), np.ones(1))
    return both[:d, :d], h * both[:d, d:]


def _moments(step: Transition, noise: Innovations, mean: Array, cov: Array) -> Iterator[tuple[Array, Array]]:
    """Those of X_{k+1} = Phi X_k + shift + ξ_k, after each step. fBm has memory, so ξ_k is correlated with X_k."""
    n, d = noise.grid.n, len(mean)
    by_lag = noise.row(n - 1)[::-1] if noise.stationary else None
    carried, memory = np.zeros((0, d, d)), np.zeros((d, d))  # carried[j] takes ξ_j to X_k
    for k, h in enumerate(noise.grid.h.tolist()):
        if by_lag is None:
            row = noise.row(k)
            own, memory = row[k], np.tensordot(carried, row[:k], ((0, 2), (0, 1)))
        else:  # only the oldest term is new
            own, memory = by_lag[0], memory + carried[0] @ by_lag[k] if k else memory
        Phi, shift = step(h)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, cov = Phi @ mean + shift, Phi @ cov @ Phi.T + Phi @ memory + memory.T @ Phi.T + own
            carried = np.concatenate([Phi @ carried, np.eye(d)[None]])[: None if by_lag is None else 1]
        if not (np.all(np.abs(mean) < OVERFLOWING) and np.isfinite(cov).all()):
            raise Unsupported(f"the exact moments overflow float64 at t = {noise.grid.t[k + 1]:g}")
        yield mean, cov
