"""What stands for the true solution in a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness.equation.drift import Linear
from harness.equation.eigenbasis import Frame, eigenframe
from harness.equation.grid import Grid
from harness.equation.problem import Problem
from harness.noise.sampler import ExactSampler, Sampler, Solved
from harness.schemes import BUILT_IN, Scheme, SchemeFunction, get_scheme, scheme_name
from harness.schemes.running import run
from harness.schemes.scheme import BuiltIn
from harness.studies.survey import Survey

EXACT = "the exact solution"
TRAPEZOID = BUILT_IN["exponential_trapezoid"]
REFINEMENT = 8  # of the trapezoid reference over the finest level; other references get twice that


class SolvingSampler(Sampler):
    """Draws noise, and runs a scheme on it."""

    def __init__(self, problem: Problem, grid: Grid, scheme: SchemeFunction) -> None:
        super().__init__(problem, grid)
        self._scheme = scheme

    def draw(self, seed: np.random.SeedSequence, paths: int) -> Solved:
        draw = super().draw(seed, paths)
        return Solved(draw.u0, draw.noise, run(self._scheme, self.problem, draw.u0, draw.noise)[0])


@dataclass(frozen=True)
class ExactSolution:
    f: Linear
    name: ClassVar[str] = EXACT
    refinement: ClassVar[int] = 1
    schemes: ClassVar[tuple[SchemeFunction, ...]] = ()

    def frame(self, problem: Problem) -> Frame:
        return Frame(problem)

    def sampler(self, problem: Problem, grid: Grid) -> ExactSampler:
        return ExactSampler(problem, grid, self.f)


@dataclass(frozen=True)
class FinerScheme:
    scheme: SchemeFunction

    @property
    def name(self) -> str:
        return scheme_name(self.scheme)

    @property
    def refinement(self) -> int:
        return REFINEMENT * (1 if self.scheme is TRAPEZOID else 2)

    @property
    def schemes(self) -> tuple[SchemeFunction, ...]:
        """Those that it runs, whose own error must be estimated."""
        return (self.scheme,)

    def frame(self, problem: Problem) -> Frame:
        """Where it runs fastest. A user's scheme gets the problem as it was written."""
        return eigenframe(problem) if isinstance(self.scheme, BuiltIn) else Frame(problem)

    def sampler(self, problem: Problem, grid: Grid) -> SolvingSampler:
        return SolvingSampler(problem, grid, self.scheme)


Reference = ExactSolution | FinerScheme


def choose_reference(survey: Survey, schemes: Sequence[SchemeFunction], chosen: Scheme | None) -> Reference:
    if chosen is None and survey.problem.linear:
        return ExactSolution(survey.problem.linear)
    return FinerScheme(reference_scheme(survey, schemes, chosen))


def reference_scheme(survey: Survey, schemes: Sequence[SchemeFunction], chosen: Scheme | None) -> SchemeFunction:
    """Unless it is chosen, one that stays in the domain of f and is not under test."""
    if chosen is not None:
        return get_scheme(chosen)
    return survey.confined or (BUILT_IN["exponential_adams"] if TRAPEZOID in schemes else TRAPEZOID)
