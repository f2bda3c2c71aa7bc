"""What must be learnt of a scheme before it is looked at through windows."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from harness.base.values import Array
from harness.engine.threads import one_thread
from harness.equation.grid import Grid, make_grid
from harness.equation.problem import Problem, multiplier
from harness.errors import BadInput
from harness.noise.record import has_read_areas
from harness.schemes.running import run
from harness.studies.order import Request
from harness.studies.reference import reference_scheme
from harness.views import moving, scales, terms
from harness.views.series import Rounding

SUBSTEPS = 8  # of the finest level, for a scheme that reads areas
TERMS_LENGTH = 2.0**-14  # in fastest time scales: terms of higher order then stay out of the fit
TERMS_STEPS = 8192  # of the interval, if no window is taken


class Probes:
    """`steps` are those of the study, on which the scheme is known to run. Each probe is made when it is first read."""

    def __init__(self, request: Request, steps: list[int]) -> None:
        self.request, self.steps, self._survey = request, steps, request.survey
        self.problem, self.scheme = request.survey.problem, request.schemes[0]
        self.reference = reference_scheme(request.survey, request.schemes[:1], request.choices.reference_scheme)

    @cached_property
    def substeps(self) -> int:
        if not multiplier(self.problem) or self.problem.M == 1:
            return 1
        noise = self._survey.noise(self.steps[0])
        with suppress(BadInput), one_thread():
            run(self.scheme, self.problem, self._survey.starts, noise)
        return SUBSTEPS if has_read_areas(noise) else 1

    @cached_property
    def terms(self) -> terms.Terms:
        if terms.apply_to(self.problem):
            with suppress(BadInput), one_thread(), np.errstate(all="ignore"):  # a refusal is in the notes already
                problem, grid, starts = self.place_of_terms()
                return terms.fitted(self.scheme, problem, grid, *terms.drawn(problem, grid, starts))
        return terms.Terms()

    def place_of_terms(self) -> tuple[Problem, Grid, Array]:
        placement, length = self.placement, moving.probe_length(self._survey, TERMS_LENGTH)
        starts = self._survey.starts if not placement or placement.states is None else placement.states
        if placement:
            return *moving.window(self.problem, placement.time, length, self.steps[1]), starts
        return self.problem, make_grid(self.problem, TERMS_STEPS), starts

    @cached_property
    def states(self) -> Array:
        chosen = None if self.request.choices.reference_scheme is None else self.reference
        with one_thread():
            return scales.reached_states(self._survey, chosen, self.steps[-1])

    @cached_property
    def placement(self) -> moving.Placement | None:
        _ = self.scales  # runs the schemes on the study's own steps first, in this process too
        with one_thread():
            return moving.place(self._survey, [self.scheme, self.reference], self.states, self.steps[1])

    @cached_property
    def scales(self) -> tuple[Rounding, Array]:
        schemes, states = [self.scheme, self.reference], self.states
        with one_thread():
            return scales.scales(self._survey, schemes, self.request.norms[0], states, self.steps[1])
