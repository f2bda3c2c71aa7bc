"""Run any scheme so that it can harm nothing else, and check what it returns."""

import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness._input import Array, Seed, count, real_array, require_memory, seed_sequence
from harness.errors import BadInput, Diverged, SchemeError
from harness.grid import make_grid
from harness.noise.record import Noise, swap
from harness.noise.sampler import Sampler
from harness.problem import Problem, require_problem
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.schemes._scheme import BuiltIn, SchemeFunction


@dataclass(frozen=True, eq=False)
class Solution:
    """Times t (n+1,) and states u (paths, n+1, m)."""

    t: Array
    u: Array


def run(scheme: SchemeFunction, problem: Problem, u0: Array, noise: Noise) -> tuple[Array, set[str]]:
    """The scheme's paths, and the names of the arguments that it wrote into (it is given copies)."""
    shape = (len(u0), noise._grid.n + 1, problem.m)
    where = f"scheme {scheme_name(scheme)} on {shape[1] - 1} steps"
    own_u0, own = u0, noise
    if not isinstance(scheme, BuiltIn):
        own_u0 = u0.copy()
        own = Noise(noise._grid, lambda: noise.dB.copy("K"), lambda: noise.convolution.copy("K"))
    try:
        with np.errstate(all="ignore"):  # overflow is reported as divergence
            result = scheme(problem, own_u0, own)
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError) or (isinstance(scheme, BuiltIn) and isinstance(error, BadInput)):
            raise  # not the scheme's fault
        raise SchemeError(f"{where} raised {describe(error)}") from error
    if own is noise:
        return result, set()
    wanted = f"{where} must return real numbers of shape (paths, n+1, m) = {shape}"
    try:
        V = real_array("its result", result, finite=False)
    except BadInput as error:
        raise SchemeError(f"{wanted}: {error}") from None
    if V.shape != shape:
        raise SchemeError(f"{wanted}, got shape {V.shape}")
    read = [name for name in ("t", "h", "dB", "convolution") if name in vars(own)]
    written = {f"noise.{name}" for name in read if not np.array_equal(getattr(own, name), getattr(noise, name))}
    return V, written if np.array_equal(own_u0, u0) else written | {"u0"}


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    ours = (str(Path(__file__).parent.parent) + os.sep, "<")
    causes = [error, error.__cause__] if isinstance(error, BadInput) and error.__cause__ else [error]
    frames = [
        frame
        for cause in causes
        for frame in traceback.extract_tb(cause.__traceback__)
        if not frame.filename.startswith(ours) and "site-packages" not in frame.filename
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def first_beyond(V: Array, bound: float = np.inf) -> int | None:
    """The first time index at which a path (paths, n+1, m) is NaN or at least `bound` in size."""
    if -bound < V.min() and V.max() < bound:
        return None
    return int(np.argmin((np.abs(swap(V)) < bound).all(axis=(1, 2))))


def solve(
    problem: Problem, steps: Any, scheme: Scheme = "exponential_euler", paths: int = 1, seed: Seed = None
) -> Solution:
    """Run a scheme on exact noise. `steps` is a number of equal steps, or the times from t0 on."""
    problem, function, paths = require_problem(problem), get_scheme(scheme), count("paths", paths)
    grid, stream = make_grid(problem, steps, to_end=False), seed_sequence(seed)
    size = 8 * grid.n * (paths * (2 * problem.m + problem.M) + 40 * problem.m)
    require_memory(size, f"solve with {grid.n} steps and so many paths")
    draw = Sampler(problem, grid).draw(stream, paths)
    solution = Solution(grid.t.copy(), run(function, problem, draw.u0, draw.noise)[0])
    if (k := first_beyond(solution.u)) is not None:
        error = Diverged(
            f"{scheme_name(function)} diverged on {grid.n} steps: not finite at t = {grid.t[k]:g} "
            f"(h|A| = {grid.h.max() * problem._flow.norm:.3g})"
        )
        error.solution = solution
        raise error
    return solution
