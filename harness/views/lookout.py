"""Set up the windows and the finer steps for one scheme on one problem."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from harness.base.values import Array, substream
from harness.engine.threads import one_thread
from harness.equation.grid import Grid, make_grid
from harness.equation.operator import WIDE
from harness.equation.problem import Problem, multiplier, timed
from harness.errors import BadInput
from harness.schemes.scheme import Outside
from harness.studies.norms import WeakNorm
from harness.studies.reference import reference_rate
from harness.studies.view import LIMITS, PLACES, Cause, Drive, Place, View
from harness.views import moving, plain, terms
from harness.views.look import ERROR_LEVELS, Look, halvings
from harness.views.probes import Probes
from harness.views.reading import MOST_WINDOWS, read, shows_wrong_limit
from harness.views.source import LARGEST_FACTOR, RESOLVED, Need, Source

# In fastest time scales. The first two show slow components of a stiff system; the last, slips of about 1e-6.
LENGTHS = (2.0**5, 2.0**2, 1.0, 2.0**-4, 2.0**-8, 2.0**-14, 2.0**-20)
WINDOW_STEPS = 512  # of the finest level, which leaves the coarsest two steps for each piece
PLAIN_LENGTHS = LENGTHS[3:]
LEVELS_AND_PIECES: dict[Place, tuple[int, int]] = {"window": (6, 8), "fine": (7, 32)}
FINER, FEWEST_FINE, MOST_FINE = 8, 4096, 2**15  # the finest of the finer steps: beside the study's, and its range
TURNED_FROM = 32  # components, from which the eigenbasis saves time
MARGIN = 0.03  # what may be left of a slow drift, where no shorter window can tell two terms apart
LONGER_SHARE = 4  # the longer of two windows gets one pair for so many of the shorter
DECAY_STEPS = 128  # after which a mode that the coarsest level of the error does not resolve is down by e^8
STREAM = 2**32  # looks draw from this child of the seed; no study has so many chunks
NO_WINDOWS = "No windows were used: the scheme seems to have its step or its interval written in."


class Lookout:
    """Of the finer steps, the latest are read."""

    def __init__(self, probes: Probes) -> None:
        self._probes, self._request, self._problem = probes, probes.request, probes.problem
        self._survey, self._norm = probes.request.survey, probes.request.norms[0]
        self._longest = self._survey.span / (2 if timed(self._problem) else 1)
        self._made, self._plain_rates = 0, plain.telling_rates(self._problem)
        self._groups = defaultdict[tuple[Place, Drive], list[Source]](list)
        self.notes: list[str] = []
        # Blocks of many components scatter less, and so need a level less.
        self._blocked = self._problem.m > WIDE and not (multiplier(self._problem) or isinstance(self._norm, WeakNorm))

    def first_sources(self, shares: Sequence[float] = LENGTHS, finer: int = 1) -> list[Source]:
        rate, span, placement = self._survey.fastest_rate, self._survey.span, self.placement()
        for share in shares:
            if share <= 1 or (self._survey.stiff and share / rate <= self._longest):
                self.add_window(min(moving.shortened(self._problem, share) / rate, self._longest))
        resolving = 2 ** (ERROR_LEVELS - 1) * span * rate / RESOLVED
        least = max(FEWEST_FINE, resolving) if resolving <= MOST_FINE else FEWEST_FINE / 2
        wanted = max(FINER * self._probes.steps[-1], finer * least / (1 + self._blocked))
        if placement or not self._request.choices.grid:  # else the scheme may be tied to that grid
            drives: list[Drive] = ["fbm"]
            for drive in drives + [each for each in self._plain_rates if not (placement or each in plain.HASTE)]:
                self.add_fine(2 ** math.ceil(math.log2(min(wanted, MOST_FINE))), drive)
        for drive in self._plain_rates:
            for share in PLAIN_LENGTHS:
                self.add_window(share / rate / plain.HASTE.get(drive, 1), drive)
        return [source for group in self._groups.values() for source in group]

    def placement(self) -> moving.Placement | None:
        """With a note, if the scheme cannot be moved freely."""
        found = self._probes.placement
        if (note := found.note if found else NO_WINDOWS) and note not in self.notes:
            self.notes.append(note)
        return found

    def add_window(self, length: float, drive: Drive = "fbm") -> None:
        steps = WINDOW_STEPS // (1 + self._blocked) if drive == "fbm" else plain.window_steps(self._problem, drive)
        if not (placement := self.placement()) or not moving.fits(placement.time, length, steps):
            return
        # Its finest levels must resolve every time scale, or it cannot be held against the other windows.
        length = min(length, RESOLVED * steps / 2 ** (ERROR_LEVELS - 1) / self._survey.fastest_rate)
        problem, grid = moving.window(self._problem, placement.time, length, steps)
        if not any(window.length == problem.T - problem.t0 for window in self._groups["window", drive]):
            restart = moving.restart_time(self._problem, placement, problem)
            self.add("window", drive, problem, grid, states=self._starts(placement), restart=restart)

    def add_fine(self, steps: int, drive: Drive = "fbm") -> list[Source]:
        try:
            return [self.add("fine", drive, self._problem, make_grid(self._problem, steps))]
        except BadInput as error:
            self.notes.append(f"Much finer steps were not used: {error}")
            return []

    def add(self, place: Place, drive: Drive, problem: Problem, finest: Grid, **fields: Any) -> Source:
        """`fields` are those of the `Look` that are not to be the usual ones."""
        probes, (levels, pieces) = self._probes, LEVELS_AND_PIECES[place]
        marks = np.linspace(0, 1, pieces + 1).tolist()
        marks = {"final": marks[-1:], "weak": marks[-1:], "integral": marks[1:-1]}.get(self._norm.name, marks)
        usual: dict[str, Any] = {
            "problem": problem,
            "levels": halvings(finest, levels - self._blocked if drive == "fbm" else ERROR_LEVELS),
            "scheme": probes.scheme,
            "reference": probes.reference,
            "pieces": pieces,
            "marks": tuple(marks) if drive == "fbm" else (1.0,),
            "columns": self._columns(finest),
            "substeps": probes.substeps if drive == "fbm" else 1,
            "reference_rate": reference_rate(self._problem, probes.reference),
        }
        usual["turns"] = self._problem.m >= TURNED_FROM and not isinstance(probes.scheme, Outside)
        look = Look(**usual | fields) if drive == "fbm" else plain.PlainLook(**usual | fields, drive=drive)
        self._made += 1
        seed = substream(substream(np.random.SeedSequence(self._request.seed), STREAM), self._made)
        rate, execution = self._survey.fastest_rate, self._request.execution
        source = Source(look, place, *probes.scales, rate, seed, execution, blocked=self._blocked)
        self._groups[place, drive].append(source)
        return source

    def around(self, view: View) -> list[tuple[Source, Need]]:
        """Windows a little longer and shorter, with as many pairs, to confirm what one length alone shows."""
        length, pairs = view.lengths[-1], view.curves[-1].degrees_of_freedom + 1
        lengths, group = [x for x in (4 * length, length / 4) if x <= self._longest], self._groups["window", view.drive]
        for each in lengths if len(group) < MOST_WINDOWS - 1 else []:
            self.add_window(each, view.drive)
        behind = [each for each in group if each.length in lengths and each.pairs(view.measure) < pairs / 2]
        return [
            (each, Need(view.measure, pairs / each.pairs(view.measure)) if each.series else Need()) for each in behind
        ]

    def needs(self, factors: list[tuple[View, float]]) -> list[tuple[Source, Need]]:
        """From views that need so many times their pairs. The longer of two windows only has to agree."""
        found = dict[Source, Need]()
        for view, factor in sorted(factors, key=lambda pair: (pair[0].measure in LIMITS, pair[1])):
            by_length = {source.length: source for source in self._groups[view.place, view.drive]}
            sources = [by_length[length] for length in view.lengths]
            found[sources[-1]] = Need(view.measure, factor)
            for longer in sources[:-1]:
                behind = min(factor, LARGEST_FACTOR) * sources[-1].pairs(view.measure) / longer.pairs(view.measure)
                if behind > LONGER_SHARE:
                    found.setdefault(longer, Need(view.measure, behind / LONGER_SHARE))
        return list(found.items())

    def forget_unused(self, source: Source) -> None:
        if not source.series:
            self._drop(source)

    def extend(self, source: Source, need: Need, deadline: float) -> None:
        """A look that the scheme or the sampler refuses is dropped, with a note."""
        try:
            source.extend(need, deadline)
        except BadInput as error:
            self._drop(source)
            start = f"Some {PLACES[source.place]} were not used: "
            if not any(note.startswith(start) for note in self.notes):
                self.notes.append(f"{start}{error}")

    def views(self) -> list[View]:
        found = self._read("fbm")
        for drive, rates in self._plain_rates.items():
            # A scheme that puts a term's mean back shows that rate on no noise too, and haste would upset it.
            if drive not in plain.HASTE or not plain.telling(self._read("zero"), rates):
                found += [replace(view, drive=drive) for view in plain.telling(self._read(drive), rates)]
        if not isinstance(self._norm, WeakNorm):
            return self._standing(found)
        # Only the mean of g decides. Another limit in any component may reach g later, so that withholds a pass.
        of_g = [view for view in self._read("fbm", self._problem.m) if view.part == "mean"]
        limits = [view for view in found if view.decisive and shows_wrong_limit(view)]
        nearest = sorted(limits, key=lambda view: (view.component != self._problem.m, view.part != "drift"))[:1]
        of_g = [replace(view, component=None) for view in self._standing(of_g)]
        return [*of_g, *(replace(view, decisive=False, needed=False, component=None) for view in nearest)]

    def causes(self) -> list[Cause]:
        """What the scheme's own steps show of the usual faults with a g."""
        found = terms.causes(self._probes.terms, self._problem)
        return [cause for cause in found if cause.rate <= 0 or not isinstance(self._norm, WeakNorm)]

    def _drop(self, source: Source) -> None:
        self._groups[source.place, source.look.drive].remove(source)

    def _seen(self, place: Place, drive: Drive) -> list[Source]:
        return [source for source in self._groups[place, drive] if source.series]

    def _read(self, drive: Drive, only: int | None = None) -> list[View]:
        return read(self._seen("window", drive), self._seen("fine", drive), self._survey.fastest_rate, only)

    def _standing(self, views: list[View]) -> list[View]:
        """Where paths part, even much finer steps may all be wrong by the solution's size, and refute nothing.

        Shorter windows do not part terms that scale alike, as those of a g do; nor do finer steps that stand alone.
        """
        parted = any(self._survey.saturated(fine.disagreement) for fine in self._seen("fine", "fbm")[-1:])
        alike, slow = bool(multiplier(self._problem)), terms.slowness(self._probes.terms, self._problem)
        return [
            replace(
                view,
                resolved=not (parted and view.place == "fine"),
                margin=MARGIN * (view.drive == "fbm" and (alike or (view.needed and view.place == "fine"))),
                allowance=view.allowance
                + slow * (view.drive == "fbm" and (view.part in ("drift", "all") or view.place == "fine")),
            )
            for view in views
        ]

    def _starts(self, placement: moving.Placement) -> Array | None:
        """Means over many starts cancel, so a weak error is taken from one: where g is far from its usual value."""
        if placement.states is None or not isinstance(self._norm, WeakNorm):
            return placement.states
        values = self._norm.tested(placement.states)
        return placement.states[np.abs(values - np.median(values)).argsort()[[-len(values) // 20]]]

    def _columns(self, finest: Grid) -> Callable[[Array], Array]:
        """Modes of A that the steps do not resolve are left to die out first: their error may be flat, yet tiny."""
        measured = self._norm.beside_states if isinstance(self._norm, WeakNorm) else np.asarray
        if 2 ** (ERROR_LEVELS - 1) * finest.h[0] * self._survey.matrix_rate <= RESOLVED:
            return measured
        with one_thread():
            decay = self._problem.propagators(DECAY_STEPS * finest.h[0]).exp
        return lambda u: measured(u @ decay.T)
