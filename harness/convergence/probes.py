"""What must be learnt of a scheme before experiments are designed for it. Each probe is made when it is first read."""

import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from harness.base.values import OVERFLOWING, Array
from harness.convergence import hard_coded, plain, terms
from harness.convergence.curve import NoiseKind
from harness.convergence.norms import Norm, WeakNorm
from harness.convergence.order import Request
from harness.convergence.precision import precision
from harness.convergence.reference import reference_scheme
from harness.equation.grid import Grid, make_grid
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.noise.record import mapped
from harness.schemes.running import run
from harness.schemes.scheme import BuiltIn, Outside, SchemeFunction

SEVEN_DIGITS = 5e-7  # a constant that is written to so many is no fault
LINES_OF_A_CALL = 25  # of problem.f, with its checks
CANDIDATES = 128  # states from which the common start is picked
TERMS_LENGTH = 2.0**-14  # in fastest time scales: terms of higher order then stay out of the fit
TERMS_STEPS = 8192  # of the interval, if no window is taken


class Rounding(NamedTuple):
    """For each column, in its unit: the rounding in a step and in print, and a drift too small to be a fault."""

    step: Array
    printed: Array
    drift: Array


class Cost(NamedTuple):
    """Of one step, in calls of a simple f: for all paths at once, and for each path on its own."""

    together: float = 2
    each: float = 0


class Probes:
    """`steps` is a count on which the scheme is known to run."""

    def __init__(self, request: Request, steps: int) -> None:
        self.request, self.steps, self.survey = request, steps, request.survey
        self.problem, self.scheme = request.survey.problem, request.schemes[0]
        self.reference = reference_scheme(request.survey, request.schemes[:1], request.choices.reference_scheme)

    @property
    def own_reference(self) -> bool:
        """A user's reference may solve more than the problem says."""
        return self.request.choices.reference_scheme is not None and not isinstance(self.reference.scheme, BuiltIn)

    @cached_property
    def states(self) -> Array:
        """Those that the paths reach. The first is the common start: f bends there, and it is far from their median."""
        survey, states = self.survey, self.survey.pilot.states
        if self.own_reference:
            with suppress(BadInput):  # then it will take no window either
                paths = run(self.reference.scheme, self.problem, survey.starts, survey.noise(self.steps))[0]
                states = paths[(np.abs(paths) < OVERFLOWING).all(axis=2)]
        shift = 0.05 * survey.spread * np.linspace(1, 2, self.problem.m)
        sample = np.random.default_rng(0).choice(states, CANDIDATES)
        bends = np.abs(np.diff([survey.drift_values(sample + k * shift) for k in (-1, 0, 1)], 2, axis=0)[0])
        merit = _ranks(np.nan_to_num(bends / survey.drift_size).sum(axis=1)) * 2
        merit += _ranks(np.abs((sample - np.median(sample, axis=0)) / survey.units).sum(axis=1))
        return np.vstack([sample[np.argsort(merit)[CANDIDATES * 9 // 10]], states])

    @cached_property
    def norm(self) -> Norm:
        """The claimed one, with each component in its own unit."""
        norm, units = self.request.norms[0], self.survey.units
        if isinstance(norm, WeakNorm):
            units = np.append(units, np.ptp(norm.tested(self.states)) or 1.0)
        return replace(norm, units=units)

    @cached_property
    def rounding(self) -> Rounding:
        survey, states, units = self.survey, self.states, self.survey.units
        size = np.maximum(survey.size, np.quantile(np.abs(states), 0.99, axis=0))
        found = [precision(scheme, survey, self.steps, size) for scheme in (self.scheme, self.reference.scheme)]
        step, printed = np.max(found, axis=0)
        sizes = np.median(np.nan_to_num(np.abs([states @ self.problem.A.T, survey.drift_values(states)])), axis=1)
        drift = SEVEN_DIGITS * np.where(sizes.all(axis=0), sizes.min(axis=0), sizes.max(axis=0))
        columns = [step / units, printed / units, drift / units]
        if isinstance(self.norm, WeakNorm):  # g takes its rounding from all components, and adds its own
            columns = [np.append(each, (each * units / survey.spread).sum()) for each in columns]
            values = self.norm.tested(states)
            columns[0][-1] += np.spacing(np.abs(values).max()) / (np.ptp(values) or 1.0)
        return Rounding(*columns)

    @property
    def relative_rounding(self) -> float:
        """In a step, as a share of the solution's size."""
        survey, m = self.survey, self.problem.m
        return float((self.rounding.step[:m] * survey.units / np.maximum(survey.size, survey.spread)).max())

    @cached_property
    def placement(self) -> hard_coded.Placement | None:
        _ = self.rounding  # runs the schemes on the study's own steps first, in this process too
        return hard_coded.place(self.survey, [self.scheme, self.reference.scheme], self.states, self.steps)

    @cached_property
    def plain_kinds(self) -> list[NoiseKind]:
        """A user's reference may rest on the law of the noise in ways that the problem does not show."""
        return [] if self.own_reference or not plain.suits(self.affine_probe) else plain.kinds(self.problem)

    @cached_property
    def affine_probe(self) -> Array | None:
        """The scheme's paths on the noise of `plain.probe`, if there is any."""
        call = plain.probe(self.survey, self.steps)
        return run(self.scheme, self.problem, *call)[0] if call else None

    @property
    def errors_in_windows(self) -> bool:
        """With a kernel, no probe tells a hard-coded clock from a slip. Windows then give rates alone."""
        return bool(self.placement) and not self.problem.kernel

    @cached_property
    def costs(self) -> tuple[Cost, Cost]:
        """Of the scheme and of the reference."""
        return self._cost(self.scheme), self._cost(self.reference.scheme)

    def _cost(self, scheme: SchemeFunction) -> Cost:
        """From the lines of Python that it runs, which unlike the clock repeat. Compiled code is not seen."""
        if isinstance(scheme, Outside):
            return Cost()
        u0, noise, half = self.survey.starts, self.survey.noise(self.steps), len(self.survey.starts) // 2
        try:
            few = _lines_run(partial(run, scheme, self.problem, u0[:half], mapped(noise, lambda x: x[:half])))
            many = _lines_run(partial(run, scheme, self.problem, u0, noise))
        except BadInput:
            return Cost()
        each = (many - few) / half if many > 1.5 * few else 0
        return Cost(max((many - each * len(u0)) / self.steps / LINES_OF_A_CALL, 1), each / self.steps / LINES_OF_A_CALL)

    @cached_property
    def terms(self) -> terms.Terms:
        if terms.apply_to(self.problem):
            with suppress(BadInput), np.errstate(all="ignore"):  # a refusal is in the notes already
                problem, grid, starts = self.place_of_terms()
                return terms.fitted(self.scheme, problem, grid, *terms.drawn(problem, grid, starts))
        return terms.Terms()

    def place_of_terms(self) -> tuple[Problem, Grid, Array]:
        placement, length = self.placement, hard_coded.probe_length(self.survey, TERMS_LENGTH)
        starts = self.survey.starts if not placement or placement.states is None else placement.states
        if placement:
            return *hard_coded.window(self.problem, placement.time, length, self.steps), starts
        return self.problem, make_grid(self.problem, TERMS_STEPS), starts


def _ranks(values: Array) -> Array:
    return np.asarray(np.argsort(np.argsort(values)))


def _lines_run(work: Callable[[], object]) -> int:
    """On its second run, when its caches are filled. The garbage collector would run lines of its own."""
    lines, debugger, collecting = 0, sys.gettrace(), gc.isenabled()

    def count(*_: object) -> Any:
        nonlocal lines
        lines += 1
        return count

    work()
    gc.disable()
    sys.settrace(count)
    try:
        work()
    finally:
        sys.settrace(debugger)
        if collecting:
            gc.enable()
    return lines
