"""A simulator's runs on several step counts, each with noise of its own, and the study that they make."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from harness.base.values import frozen
from harness.convergence.norms import StrongNorm
from harness.convergence.order import OwnExperiments, Request
from harness.convergence.study import AT_ROUNDING, HEAVY_TAILS, Status, Study, with_tails
from harness.convergence.sums import BATCHES
from harness.convergence.tabulate import tabulate
from harness.equation.problem import multiplier
from harness.errors import BadInput, Unsupported
from harness.schemes import get_scheme
from harness.schemes.scheme import BuiltIn
from harness.simulators.batch import Batch, require_alike
from harness.simulators.level import Level, More
from harness.simulators.nearest import furthest_component, nearest_scheme, rounding

WORST_FIRST: tuple[Status, ...] = ("reference diverged", "diverged", "rounding", "measured")
NEGLIGIBLE = 0.01  # of the error on the finest steps: a smaller distance, as from a solver's tolerance, does not count
SIX_DIGITS = 1e-6  # nor does one from a constant that is written to so many


class Source(OwnExperiments):
    """Where the runs come from."""

    @abstractmethod
    def first_batches(self, request: Request) -> list[Batch]:
        """From the coarsest to the finest."""

    def more(self, request: Request, steps: int) -> More | None:
        """None if it cannot be asked for further paths."""
        return None


class Levels:
    """`measure` makes the experiments on them."""

    def __init__(self, source: Source, request: Request) -> None:
        self.source, self.survey, self.batches = source, request.survey, _checked_batches(source, request)
        self.nearest, self.notes = nearest_scheme(self.survey, self.batches), list[str]()
        (norm,), choices = request.norms, request.choices
        assert isinstance(norm, StrongNorm)
        # The exact solution of a linear problem is drawn with its noise, and so cannot be had on refined noise.
        usual = None if multiplier(self.survey.problem) else self.survey.scheme
        choices = replace(choices, reference_scheme=choices.reference_scheme or usual)
        self.request = replace(request, norms=(norm, replace(norm, units=self.survey.units)), choices=choices)
        self.levels = list[Level]()

    def measure(self, most: int | None = None) -> None:
        """The error on at most so many paths of each, and the distance on all."""
        for batch in self.batches:
            self.add(batch, most)

    def add(self, batch: Batch, most: int | None) -> None:
        """A level on which a right scheme may diverge is left out if this one does, as long as two others remain."""
        choices, more = self.request.choices, self.source.more(self.request, batch.steps)
        if choices.reference_steps:  # which are those of the finest level; the others are refined as many times
            ratio = max(2, -(-choices.reference_steps // self.batches[-1].steps))
            choices = replace(choices, reference_steps=ratio * batch.steps)
        level = Level(replace(self.request, choices=choices), self.source.name, batch, more, self.nearest)
        level.error.extend(min(len(batch), most or len(batch)))
        level.distance.extend(len(batch))
        self.levels.append(level)
        while len(self.levels) > 2 and self.is_too_coarse(self.levels[0]):
            steps = self.levels.pop(0).steps
            self.notes.append(f"The run of {steps} steps diverged, as a right scheme may on so few, and was left out.")

    def is_too_coarse(self, level: Level) -> bool:
        errors = level.error.errors
        return bool(errors.reference_fault or (0, level.steps) in errors.faults) and self.survey.too_coarse(level.steps)

    def study(self, norm: int = 0) -> Study:
        """The levels are independent."""
        each = [tabulate(level.error, self.survey, norm=norm) for level in self.levels]
        statuses = {"rounding" if study.status == "exact" else study.status for study in each}
        exact = all(study.status == "exact" for study in each)
        status = "exact" if exact else next(status for status in WORST_FIRST if status in statuses)
        # Each level's notes on its own failure are kept, and else the finest level speaks for all.
        telling = [study for study in each if study.status == status and (status != "measured" or study is each[-1])]
        notes = [note for study in telling for note in study.notes if not note.startswith(HEAVY_TAILS)]
        notes += [AT_ROUNDING] * (not telling)
        paths = [study.paths for study in each]
        if len(set(paths)) > 1:
            notes.append(f"The levels have {', '.join(f'{count:,}' for count in paths)} paths.")
        names = "steps", "h", "errors", "reference_shifts"
        study = replace(
            each[-1],
            **{name: frozen(np.concatenate([getattr(study, name) for study in each])) for name in names},  # type: ignore[arg-type]
            log_covariance=frozen(np.diag([study.log_covariance[0, 0] for study in each])),
            status=status,
            paths=min(paths),
            batches=min(*paths, BATCHES),
            notes=tuple(dict.fromkeys([self.likeness(), *self.notes, *notes])),
        )
        return with_tails(study, max(level.size(level.error).tails for level in self.levels))

    def floor(self, level: Level) -> float:
        """The distance from the nearest scheme below which the two count as the same."""
        error = np.nan_to_num(self.levels[-1].size(self.levels[-1].error).value)
        return max(NEGLIGIBLE * float(error), SIX_DIGITS, rounding(self.survey, level.first))

    def likeness(self) -> str:
        distances = [(level, level.size(level.distance).value) for level in self.levels]
        if all(distance <= rounding(self.survey, level.first) for level, distance in distances):
            return f"On these runs it is the built-in scheme {self.nearest.name}, to rounding."
        level, distance = distances[-1]
        share = distance / (level.size(level.error).value or np.nan)
        size = f": on {level.steps:,} steps, the gap to it is {share:.0%} of your error" * bool(np.isfinite(share))
        where = f" They differ most in U[{furthest_component(self.nearest, self.survey, level.first)}]."
        return f"The nearest built-in scheme is {self.nearest.name}{size}.{where * (self.survey.problem.m > 1)}"


def _checked_batches(source: Source, request: Request) -> list[Batch]:
    choices = request.choices
    if choices.grid is not None:
        raise Unsupported("a grid cannot be given for code that draws its own noise: only equal steps can be refined")
    if choices.reference_scheme is not None and not isinstance(get_scheme(choices.reference_scheme), BuiltIn):
        raise Unsupported("for code that draws its own noise, reference_scheme must be a built-in one")
    require_alike(batches := source.first_batches(request))
    if request.norms[0].name != "final" and not all(batch.whole for batch in batches):
        raise BadInput('V is the end value alone, so the norm must be "final": give norm="final", or --norm final')
    return batches
