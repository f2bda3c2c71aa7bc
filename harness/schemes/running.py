"""Run any scheme so that it can harm nothing else, and check what it returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.base.floats import Halt, usual_errors
from harness.base.memory import require_memory
from harness.base.tracebacks import describe
from harness.base.values import Array, Seed, count, real_array, seed_sequence
from harness.equation.grid import Grid, Positions, make_grid
from harness.equation.problem import Problem, parts, require_problem
from harness.errors import BadInput, Diverged, SchemeError
from harness.noise.extension import SUBSTEPS
from harness.noise.record import Noise, changed_fields, copied, grid_of, swap, wanting
from harness.noise.sampler import Sampler
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.schemes.scheme import BuiltIn, Outside, SchemeFunction


@dataclass(frozen=True, eq=False)
class Solution:
    """Times t (n+1,) and states u (paths, n+1, m)."""

    t: Array
    u: Array


def run(scheme: SchemeFunction, problem: Problem, u0: Array, noise: Noise) -> tuple[Array, set[str]]:
    """The scheme's paths, and the names of the arguments that it wrote into (it is given copies)."""
    shape = (len(u0), grid_of(noise).n + 1, problem.m)
    where = f"scheme {scheme_name(scheme)} on {shape[1] - 1} steps"
    own_u0, own = u0, noise
    if not isinstance(scheme, BuiltIn):
        own_u0 = u0.copy()
        own = copied(noise)
    try:
        with np.errstate(all="ignore"):  # overflow is reported as divergence
            result = scheme(problem, own_u0, own)
    except (Exception, SystemExit) as error:
        if isinstance(scheme, Outside) and isinstance(error, BadInput | OSError):
            raise Halt(error) from None
        if isinstance(error, MemoryError) or (isinstance(scheme, BuiltIn) and isinstance(error, BadInput)):
            raise  # not the scheme's fault
        refused = isinstance(error, TypeError) and not (error.__traceback__ and error.__traceback__.tb_next)
        hint = ". A scheme takes (problem, u0, noise); code that draws its own noise goes in harness.Simulator"
        raise SchemeError(f"{where} raised {describe(error)}{hint * refused}") from error
    if own is noise:
        return result, set()
    wanted = f"{where} must return real numbers of shape (paths, n+1, m) = {shape}"
    try:
        V = real_array("its result", result, finite=False)
    except BadInput as error:
        raise SchemeError(f"{wanted}: {error}") from None
    if V.shape != shape:
        raise SchemeError(f"{wanted}, got shape {V.shape}")
    written = {f"noise.{name}" for name in changed_fields(own, noise)}
    return V, written if np.array_equal(own_u0, u0) else written | {"u0"}


def run_at(scheme: SchemeFunction, problem: Problem, u0: Array, noise: Noise, positions: Positions) -> Array:
    """The scheme's paths at these of the times, (paths, len(positions), m). One of ours keeps no others."""
    V = run(scheme, problem, u0, wanting(noise, positions) if isinstance(scheme, BuiltIn) else noise)[0]
    return V if V.shape[1] == len(positions) else swap(swap(V)[positions])


def first_beyond(V: Array, bound: float = np.inf) -> int | None:
    """The first time index at which a path (paths, n+1, m) is NaN or at least `bound` in size."""
    if -bound < V.min() and V.max() < bound:
        return None
    return int(np.argmin((np.abs(swap(V)) < bound).all(axis=(1, 2))))


@dataclass(frozen=True)
class Solver:
    """One scheme on one grid. It can be sent to workers, each of which then factors the covariance once."""

    problem: Problem
    grid: Grid
    scheme: SchemeFunction

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.problem, self.grid, substeps=SUBSTEPS)

    def paths(self, seed: np.random.SeedSequence, paths: int) -> Array:
        """(paths, n+1, m), finite or not."""
        draw = self._sampler.draw(seed, paths)
        return run(self.scheme, self.problem, draw.u0, draw.noise)[0]

    def solve(self, seed: np.random.SeedSequence, paths: int) -> Solution:
        grid, solution = self.grid, Solution(self.grid.t.copy(), self.paths(seed, paths))
        if (k := first_beyond(solution.u)) is not None:
            error = Diverged(
                f"{scheme_name(self.scheme)} diverged on {grid.n} steps: not finite at t = {grid.t[k]:g} "
                f"(h|A| = {grid.h.max() * parts(self.problem).operator.norm:.3g})"
            )
            error.solution = solution
            raise error
        return solution


@usual_errors
def solve(
    problem: Problem, steps: Any, scheme: Scheme = "exponential_euler", paths: int = 1, seed: Seed = None
) -> Solution:
    """Run a scheme on exact noise. `steps` is a number of equal steps, or the times from t0 on."""
    problem, function, paths = require_problem(problem), get_scheme(scheme), count("paths", paths)
    grid, stream = make_grid(problem, steps, to_end=False), seed_sequence(seed)
    size = 8 * grid.n * (paths * (2 * problem.m + problem.M) + 40 * problem.m)
    require_memory(size, f"solve with {grid.n} steps and so many paths")
    return Solver(problem, grid, function).solve(stream, paths)
