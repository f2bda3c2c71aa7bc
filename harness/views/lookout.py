"""Set up the windows and the finer steps for one scheme on one problem."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from harness.base.values import Array, substream
from harness.engine.threads import one_thread
from harness.equation.domain import values_or_nan
from harness.equation.grid import Grid, make_grid
from harness.equation.problem import Problem, parts
from harness.errors import BadInput
from harness.schemes.running import OVERFLOWING, run
from harness.schemes.scheme import BuiltIn
from harness.studies.norms import WeakNorm
from harness.studies.order import Request
from harness.studies.precision import rounding
from harness.studies.reference import reference_scheme
from harness.studies.view import LIMITS, PLACES, View
from harness.views import moving
from harness.views.look import ERROR_LEVELS, Look
from harness.views.reading import MOST_WINDOWS, read, shows_wrong_limit
from harness.views.series import Rounding
from harness.views.source import LARGEST_FACTOR, RESOLVED, Need, Source

# In fastest time scales. The first two show slow components of a stiff system; the last, slips of about 1e-6.
LENGTHS = (2.0**5, 2.0**2, 1.0, 2.0**-4, 2.0**-8, 2.0**-14, 2.0**-20)
WINDOW_STEPS, WINDOW_LEVELS, WINDOW_PIECES = 512, 6, 8
FINE_LEVELS, FINE_PIECES = 7, 32
FINER, FEWEST_FINE, MOST_FINE = 8, 4096, 2**15  # the finest of the finer steps: beside the study's, and its range
LONGER_SHARE = 4  # the longer of two windows gets one pair for so many of the shorter
DECAY_STEPS = 128  # after which a mode that the coarsest level of the error does not resolve is down by e^8
SEVEN_DIGITS = 2e-7  # a constant that is written to so many is no fault
STREAM = 2**32  # looks draw from this child of the seed; no study has so many chunks


class Lookout:
    """`steps` are those of the study, on which the scheme is known to run."""

    def __init__(self, request: Request, steps: list[int]) -> None:
        self._request, self._survey, self._norm, self._steps = request, request.survey, request.norms[0], steps
        self._problem, self._scheme = request.survey.problem, request.schemes[0]
        self._reference = reference_scheme(request.survey, request.schemes[:1], request.choices.reference_scheme)
        self._longest = self._survey.span / (2 if parts(self._problem).diffusion.varies else 1)
        self._made = 0
        self.windows: list[Source] = []
        self.fine: list[Source] = []  # the latest is read
        self.notes: list[str] = []

    def first_sources(self) -> list[Source]:
        rate, span = self._survey.fastest_rate, self._survey.span
        lengths = [
            share / rate for share in LENGTHS if share <= 1 or (self._survey.stiff and share / rate <= self._longest)
        ]
        for length in lengths:
            self.add_window(min(length, self._longest))
        resolving = 2 ** (ERROR_LEVELS - 1) * span * rate / RESOLVED
        wanted = max(
            FINER * self._steps[-1], max(FEWEST_FINE, resolving) if resolving <= MOST_FINE else FEWEST_FINE / 2
        )
        if self._placement or not self._request.choices.grid:  # else the scheme may be tied to that grid
            self.add_fine(2 ** math.ceil(math.log2(min(wanted, MOST_FINE))))
        return [*self.windows, *self.fine]

    def add_window(self, length: float) -> None:
        if not (placement := self._placement) or not moving.fits(placement.time, length, WINDOW_STEPS):
            return
        problem, grid = moving.window(self._problem, placement.time, length, WINDOW_STEPS)
        if any(window.length == problem.T - problem.t0 for window in self.windows):
            return
        look = self._look(problem, grid, WINDOW_LEVELS, WINDOW_PIECES, self._starts(placement))
        self.windows.append(self._source(replace(look, restart=moving.restart_time(self._problem, placement, problem))))

    def around(self, view: View) -> list[tuple[Source, Need]]:
        """Windows a little longer and shorter, with as many pairs, to confirm what one length alone shows."""
        length, pairs = view.lengths[-1], view.curves[-1].degrees_of_freedom + 1
        lengths = [each for each in (4 * length, length / 4) if each <= self._longest]
        for each in lengths if len(self.windows) < MOST_WINDOWS - 1 else []:
            self.add_window(each)
        behind = [each for each in self.windows if each.length in lengths and each.pairs(view.measure) < pairs / 2]
        return [
            (each, Need(view.measure, pairs / each.pairs(view.measure)) if each.series else Need()) for each in behind
        ]

    def needs(self, factors: list[tuple[View, float]]) -> list[tuple[Source, Need]]:
        """From views that need so many times their pairs. The longer of two windows only has to agree."""
        by_length, found = {window.length: window for window in self.windows}, dict[Source, Need]()
        for view, factor in sorted(factors, key=lambda pair: (pair[0].measure in LIMITS, pair[1])):
            sources = [by_length[length] for length in view.lengths] if view.place == "window" else self.fine[-1:]
            found[sources[-1]] = Need(view.measure, factor)
            for longer in sources[:-1]:
                behind = min(factor, LARGEST_FACTOR) * sources[-1].pairs(view.measure) / longer.pairs(view.measure)
                if behind > LONGER_SHARE:
                    found.setdefault(longer, Need(view.measure, behind / LONGER_SHARE))
        return list(found.items())

    def forget_unused(self, source: Source) -> None:
        if not source.series:
            (self.fine if source in self.fine else self.windows).remove(source)

    def add_fine(self, steps: int) -> list[Source]:
        try:
            grid = make_grid(self._problem, steps)
            self.fine.append(self._source(self._look(self._problem, grid, FINE_LEVELS, FINE_PIECES, None)))
        except BadInput as error:
            self.notes.append(f"Much finer steps were not used: {error}")
            return []
        return self.fine[-1:]

    def extend(self, source: Source, need: Need, deadline: float) -> None:
        """A look that the scheme or the sampler refuses is dropped, with a note."""
        try:
            source.extend(need, deadline)
        except BadInput as error:
            group = self.fine if source in self.fine else self.windows
            group.remove(source)
            start = f"Some {PLACES['fine' if group is self.fine else 'window']} were not used: "
            if not any(note.startswith(start) for note in self.notes):
                self.notes.append(f"{start}{error}")

    def views(self) -> list[View]:
        windows, fine = ([source for source in group if source.series] for group in (self.windows, self.fine))
        found = read(windows, fine, self._survey.fastest_rate)
        if not isinstance(self._norm, WeakNorm):
            return self._standing(found, fine)
        # Only the mean of g decides. Another limit in any component may reach g later, so that withholds a pass.
        of_g = [view for view in read(windows, fine, self._survey.fastest_rate, self._problem.m) if view.part == "mean"]
        limits = [view for view in found if view.decisive and shows_wrong_limit(view)]
        nearest = sorted(limits, key=lambda view: (view.component != self._problem.m, view.part != "drift"))[:1]
        of_g = [replace(view, component=None) for view in self._standing(of_g, fine)]
        return [*of_g, *(replace(view, decisive=False, needed=False, component=None) for view in nearest)]

    def _standing(self, views: list[View], fine: list[Source]) -> list[View]:
        """Where paths part, even much finer steps may all be wrong by the solution's size, and refute nothing."""
        if not fine or not self._survey.saturated(fine[-1].disagreement):
            return views
        return [replace(view, resolved=False) if view.place == "fine" else view for view in views]

    def _starts(self, placement: moving.Placement) -> Array | None:
        """Means over many starts cancel, so a weak error is taken from one: where g is far from its usual value."""
        if placement.states is None or not isinstance(self._norm, WeakNorm):
            return placement.states
        values = self._norm.tested(placement.states)
        return placement.states[np.abs(values - np.median(values)).argsort()[[-len(values) // 20]]]

    def _look(self, problem: Problem, grid: Grid, levels: int, pieces: int, states: Array | None) -> Look:
        grids = tuple(Grid(grid.t[::r], r * grid.h[::r], uniform=True) for r in 2 ** np.arange(levels)[::-1])
        marks = np.linspace(0, 1, pieces + 1).tolist()
        marks = {"final": marks[-1:], "weak": marks[-1:], "integral": marks[1:-1]}.get(self._norm.name, marks)
        return Look(problem, grids, self._scheme, self._reference, states, pieces, tuple(marks), self._columns(grid))

    def _source(self, look: Look) -> Source:
        self._made += 1
        seed = substream(substream(np.random.SeedSequence(self._request.seed), STREAM), self._made)
        return Source(look, *self._scales, self._survey.fastest_rate, seed, self._request.execution)

    def _columns(self, finest: Grid) -> Callable[[Array], Array]:
        """Modes of A that the steps do not resolve are left to die out first: their error may be flat, yet tiny."""
        measured = self._norm.beside_states if isinstance(self._norm, WeakNorm) else np.asarray
        if 2 ** (ERROR_LEVELS - 1) * finest.h[0] * self._survey.matrix_rate <= RESOLVED:
            return measured
        with one_thread():
            decay = self._problem.propagators(DECAY_STEPS * finest.h[0]).exp
        return lambda u: measured(u @ decay.T)

    @cached_property
    def _states(self) -> Array:
        """A user's reference may solve more than the problem says, so it alone knows which states are reached."""
        if self._request.choices.reference_scheme is None or isinstance(self._reference, BuiltIn):
            return self._survey.pilot.states
        survey = self._survey
        try:
            with one_thread():
                paths = run(self._reference, survey.problem, survey.starts, survey.noise(self._steps[-1]))[0]
        except BadInput:  # then it will take no window either
            return survey.pilot.states
        states = paths.reshape(-1, self._problem.m)
        return np.asarray(states[(np.abs(states) < OVERFLOWING).all(axis=1)])

    @cached_property
    def _placement(self) -> moving.Placement | None:
        _ = self._scales  # runs the schemes on the study's own steps first, in this process too
        with one_thread():
            placement = moving.place(self._survey, [self._scheme, self._reference], self._states, self._steps[1])
        if not placement:
            self.notes.append("No windows were used: the scheme seems to have its step or its interval written in.")
        elif placement.note:
            self.notes.append(placement.note)
        return placement

    @cached_property
    def _scales(self) -> tuple[Rounding, Array]:
        """What is rounding in each column, and the units in which columns are compared."""
        problem, states, units = self._problem, self._states, self._survey.units
        size = np.maximum(self._survey.size, np.quantile(np.abs(states), 0.99, axis=0))
        with one_thread():
            step = np.maximum(
                *(rounding(s, self._survey, self._steps[1], size) for s in (self._scheme, self._reference))
            )
        terms = np.median(np.nan_to_num(np.abs([states @ problem.A.T, values_or_nan(problem, states)])), axis=1)
        drift = SEVEN_DIGITS * np.where(terms.all(axis=0), terms.min(axis=0), terms.max(axis=0))
        if isinstance(self._norm, WeakNorm):
            values = self._norm.tested(states)
            unit = np.ptp(values) or 1.0
            rounded = (step / self._survey.spread).sum() * unit + np.spacing(np.abs(values).max())
            step, drift, units = (
                np.append(step, rounded),
                np.append(drift, (drift / units).max() * unit),
                np.append(units, unit),
            )
        return Rounding(step, drift, SEVEN_DIGITS), units
