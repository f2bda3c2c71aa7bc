"""Weak orders: the usual study and search, with the study's errors from multilevel Monte Carlo."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from harness.base.floats import usual_errors
from harness.base.values import Z95, Array, frozen, number
from harness.convergence.curve import Curve, Place, Quantity
from harness.convergence.design import LARGEST_FACTOR, Need
from harness.convergence.estimate import FEWEST_LEVELS, Evidence
from harness.convergence.evidence import BLURRED, of_study
from harness.convergence.measurement import Measurement
from harness.convergence.norms import WeakNorm, weak_norm
from harness.convergence.order import OwnNoise, Request
from harness.convergence.reference import USUAL_RATE
from harness.convergence.search import Limits, Search, judged_request
from harness.convergence.study import BLURRED_BY_REFERENCE, FEWEST_PATHS, HEAVY_TAILS, KNOWN, Study, own_steps
from harness.convergence.sums import BATCHES
from harness.convergence.tabulate import checked_study
from harness.engine.progress import progress_bar
from harness.engine.threads import one_thread
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.noise.extension import SUBSTEPS
from harness.schemes import Scheme
from harness.verdict.assertions import asserted
from harness.verdict.claim import Claim
from harness.verdict.decide import decide
from harness.weak.bias import BUDGET, FEWEST_STEPS, example, multilevel
from harness.weak.limit import RESOLVED
from harness.weak.links import Coupled, Unstable
from harness.weak.multilevel import KURTOSIS_SAMPLES, Means
from harness.weak.payoffs import Expectation, Payoffs

RELATIVE = 0.03  # the standard error of each bias that `weak_order` aims at
VERDICT_BUDGET, STUDY_BUDGET = 2 * BUDGET, BUDGET / 2

TestFunction = Callable[[Array], Any]


class WeakErrors:
    """On the levels of a small study, which has shown that the scheme runs there and is not exact.

    The truth is `expected`, or else the reference, which is coupled to the finest level. Where that is little better
    than the scheme, one more level is run, so that the differences between levels can give the rate.
    """

    def __init__(self, request: Request, measured: Measurement, expected: float | None, paths: int | None) -> None:
        experiment, (norm, *_) = measured.experiment, request.norms
        assert isinstance(norm, WeakNorm)
        self.measured, self._survey, self._expected, self._given = measured, request.survey, expected, paths
        grids, levels, ratios = (
            list(experiment.levels),
            len(experiment.levels),
            np.divide(experiment.steps[1:], experiment.steps[:-1]),
        )
        self.has_differences = (
            expected is None and bool(experiment.halved) and (ratios == 2).all() and levels >= FEWEST_LEVELS
        )
        grids += experiment.halved[-1:] if self.has_differences else []
        payoffs, more = (
            Payoffs(Expectation(norm.test_function), example(experiment.problem, grids[0]), "test_function"),
            [],
        )
        if expected is None:
            last = replace(experiment, levels=(grids[-1],), halved=(), place="whole", substeps=SUBSTEPS, turns=False)
            more.append(Coupled(len(grids) - 1, payoffs, last, request.schemes[0], referenced=True))
        self.ladder = multilevel(request, grids, payoffs, *more)
        each = np.eye(self.ladder.levels)
        self.errors, self.differences = (
            each[:levels] - each[-1] * (expected is None),
            -np.diff(each[: len(grids)], axis=0),
        )
        self._own_error = (each[-1] - each[-2])[None] * bool(expected is None and experiment.checks)

    def begin(self, budget: float, deadline: float = math.inf, most: int | None = None) -> None:
        first = self.ladder.first_samples(budget).clip(max=max(2, (most or 2**62) // 2))
        self.ladder.extend(np.full(len(first), max(2, -(-self._given // 2))) if self._given else first, deadline)

    def values(self, sums: Array, means: Means | None = None) -> tuple[Array, Array]:
        """Of `errors` or of `differences`, with their covariance."""
        (values,), (covariance,) = (means or self.ladder.means()).of(sums)
        return values - (self._expected or 0) * sums.sum(axis=1), covariance

    def sharpen(self, sums: Array, relative: float, budget: float, deadline: float, most: int | None) -> bool:
        """Add paths until these sums have that relative standard error. False if none could be added."""

        def goal(means: Means) -> tuple[Array, Array]:
            values, covariance = self.values(sums, means)
            sizes = np.abs(values) + np.sqrt(np.diag(covariance).clip(0))
            wanted = np.append(relative * sizes, BLURRED * sizes.min() if sums is self.errors else math.inf)
            return np.vstack([sums, self._own_error]), np.maximum(wanted, self.ladder.rounding)[None]

        before = self.ladder.work
        if not self._given:
            self.ladder.reach(goal, budget, deadline, (most or math.inf) / 2)
        return self.ladder.work > before

    def study(self, sums: Array | None = None) -> Study:
        """Of the errors, unless other sums are given."""
        experiment, means = self.measured.experiment, self.ladder.means()
        values, covariance = self.values(self.errors if sums is None else sums, means)
        errors, shifts = np.sqrt(np.diag(covariance).clip(0)) + self.ladder.rounding, np.zeros(len(values))
        sizes = np.maximum(np.abs(values), self.ladder.rounding + 1e-150)
        if sums is None and self._expected is None and experiment.reference.schemes:
            ratios = [experiment.fine.n / grid.n for grid in experiment.checks]
            gain = ratios[0] ** min(2 * experiment.reference.rate, USUAL_RATE) - 1 if ratios else math.nan
            shifts = np.nan_to_num(abs(self.values(self._own_error, means)[0][0]) / gain / sizes, nan=math.inf)
        base, paths = checked_study(self.measured, self._survey), self._given or 2 * int(self.ladder.samples.min())
        unresolved = np.abs(values) <= RESOLVED * errors
        study = replace(
            base,
            status="unresolved" if unresolved.any() else "measured",
            errors=frozen(sizes),
            log_covariance=frozen(covariance / np.outer(sizes, sizes)),
            reference_shifts=frozen(shifts),
            paths=paths,
            batches=min(BATCHES, paths),
            notes=(*(note for note in base.notes if not note.startswith((HEAVY_TAILS, BLURRED_BY_REFERENCE))),),
            _tails=1.0,
        )
        if self._expected is not None:
            study = replace(study, reference=f"{KNOWN} {self._expected:.7g}", reference_steps=int(study.steps[-1]))
        return replace(study, notes=(*study.notes, *self._notes(study, values, errors, is_error=sums is None)))

    def _notes(self, study: Study, values: Array, errors: Array, *, is_error: bool) -> list[str]:
        name, notes = "bias" if is_error else "difference to the next level", []
        if len(lost := np.flatnonzero(np.abs(values) <= RESOLVED * errors)):
            bound = (np.abs(values) + Z95 * errors)[lost[0] :].max()
            notes.append(
                f"On {study.steps[lost[0]]} steps the {name} is lost in the sampling noise, so no slope is given. From "
                f"there on it is below {bound:.1e}."
            )
        elif is_error:
            notes.append(f"With their signs, the biases are {', '.join(f'{value:+.3g}' for value in values)}.")
        if self._given is None:
            notes.append(
                f"Each pair of levels has paths of its own: {', '.join(f'{2 * n:,.0f}' for n in self.ladder.samples)}."
            )
        return notes

    def curve(self, sums: Array) -> Curve:
        """With whatever makes it unfit for an estimate."""
        is_error = sums is self.errors
        curve, values = own_steps(self.study(None if is_error else sums)), self.values(sums)[0]
        curve = replace(curve, quantity=Quantity("error" if is_error else "difference"))
        if curve.flaw:
            return curve
        if np.ptp(np.sign(values)):
            flaw = f"The {curve} changes its sign on these steps, so its slope is no rate. Use finer steps."
            return replace(curve, flaw=flaw, cure="steps")
        if (self.ladder.samples < KURTOSIS_SAMPLES * self.ladder.kurtosis()).any():
            flaw = (
                f"The differences between levels need more paths, at a kurtosis of {self.ladder.kurtosis().max():.0f}."
            )
            return replace(curve, flaw=flaw, cure="paths")
        return curve


class WeakSearch(Search):
    """The other experiments show whether the scheme solves this equation, and any slower term in the mean."""

    def __init__(self, request: Request, limits: Limits, expected: float | None) -> None:
        self._expected, self._given, self._left = expected, request.paths, VERDICT_BUDGET * limits.effort
        self._errors: WeakErrors | None = None
        self._unstable: Unstable | None = None
        super().__init__(replace(request, paths=min(request.paths or FEWEST_PATHS, FEWEST_PATHS)), limits)

    def _first_request(self, request: Request) -> Request:
        return judged_request(request)

    def _current(self) -> WeakErrors | None:
        """None if the small study has settled the matter, or paths were not finite."""
        if super().table().status != "measured":
            return None
        if not self._errors or self._errors.measured is not self.study:
            self._left -= self._errors.ladder.work if self._errors else 0
            errors = self._errors = WeakErrors(self.request, self.study, self._expected, self._given)
            self._unstable = None
            self._guarded(
                lambda: errors.begin(VERDICT_BUDGET * self.limits.effort, self.deadline, self.limits.max_paths)
            )
        return None if self._unstable else self._errors

    def _guarded(self, work: Callable[[], bool | None]) -> bool:
        try:
            return bool(work())
        except Unstable as error:
            self._unstable = error
            return True

    def table(self) -> Study:
        if errors := self._current():
            return errors.study()
        study = super().table()
        return with_divergence(study, self._unstable) if self._unstable and study.status == "measured" else study

    def own_curves(self) -> list[Curve]:
        if not (errors := self._current()):
            return of_study(self.study, self.survey, self.table())
        curve = errors.curve(errors.errors)
        if errors.has_differences:
            return [errors.curve(errors.differences), replace(curve, role="optional")]
        return [curve]

    def evidence(self) -> Evidence:
        evidence, errors = super().evidence(), self._current()
        if not errors:
            return evidence
        paths, h = 2 * errors.ladder.samples.sum(), self.study.experiment.levels[-1].h.max()
        scope = f"Checked for this mean alone, on {paths:,.0f} paths in all, and down to step size {h:.2g}."
        # Coarse steps resolve a bias best, but their slope is still on its way. It must not speak for them alone.
        place: Place = "means" if self.in_the_limit else "study"
        curves = tuple(replace(each, place=place) if each.place == "study" else each for each in evidence.curves)
        return replace(evidence, curves=curves, scope=scope)

    def _more_paths(self, measured: Measurement, need: Need) -> bool:
        if measured is not self.study:
            return super()._more_paths(measured, need)
        if not (errors := self._current()):
            return False
        sums = errors.errors if need.curve.quantity.measure == "error" else errors.differences
        values, covariance = errors.values(sums)
        sizes = np.sqrt(np.diag(covariance).clip(0))
        relative = (sizes / (np.abs(values) + sizes + 1e-300)).max() / math.sqrt(
            min(max(need.factor, 2), LARGEST_FACTOR)
        )
        if self._guarded(partial(errors.sharpen, sums, relative, self._left, self.deadline, self.limits.max_paths)):
            return True
        self.ending = "" if self._given else "The work budget, which effort raises, or max_paths ended first."
        return False


def weak_request(
    problem: Problem, test_function: TestFunction, scheme: Scheme = "exponential_euler", **options: Any
) -> Request:
    if isinstance(scheme, OwnNoise):
        raise BadInput("a weak order needs a scheme that takes our noise. For a Simulator, use harness.bias.")
    request = Request.of(problem, [scheme], [weak_norm(test_function)], **options)
    return (
        request
        if request.survey.stiff
        else replace(request, choices=replace(request.choices, fewest_steps=FEWEST_STEPS))
    )


def _known(expected: Any) -> float | None:
    return None if expected is None else number("expected", expected)


@usual_errors
def weak_order(
    problem: Problem, test_function: TestFunction, *, expected: float | None = None, **options: Any
) -> Study:
    """Measure |E g(V_n) - E g(U(T))|, for g = test_function: (paths, m) -> (paths,), as `bias` does.

    `expected` is E g(U(T)), if that is known; else the reference gives it. The other options are those of
    `strong_order`, without `norm` and `moment`. If a bias is not resolved from zero, the study's status is
    "unresolved", and its notes give a bound in place of a slope.
    """
    request, expected = weak_request(problem, test_function, **options), _known(expected)
    with progress_bar("fbm-harness: paths", request.execution.progress) as progress, one_thread():
        paths, execution = request.paths, replace(request.execution, progress=progress)
        request = replace(request, paths=min(paths or FEWEST_PATHS, FEWEST_PATHS), execution=execution)
        if (study := checked_study(measured := request.measure(), request.survey)).status != "measured":
            return study
        errors = WeakErrors(request, measured, expected, paths)
        try:
            errors.begin(STUDY_BUDGET)
            errors.sharpen(errors.errors, RELATIVE, STUDY_BUDGET, math.inf, None)
        except Unstable as error:
            return with_divergence(study, error)
        return errors.study()


def with_divergence(study: Study, error: Unstable) -> Study:
    """On a rare path, which the small study did not have."""
    level = min(np.searchsorted(study.steps, error.steps), len(study.steps) - 1)
    blown = np.where((np.arange(len(study.steps)) == level) & bool(error.steps), np.inf, study.errors)
    return replace(
        study, status="diverged" if error.steps else "reference diverged", errors=frozen(blown), notes=(str(error),)
    )


def assert_weak_order(
    problem: Problem,
    test_function: TestFunction,
    order: float,
    tolerance: float = 0.05,
    alpha: float = 1e-6,
    at_least: bool = False,
    *,
    expected: float | None = None,
    max_paths: int | None = None,
    effort: float = 1,
    windows: bool | None = None,
    max_seconds: float | None = None,
    **options: Any,
) -> Study:
    """As `assert_strong_order`, for the error that `weak_order` measures. `max_paths` bounds each pair of levels."""
    __tracebackhide__ = True
    claim, limits = Claim(order, tolerance, at_least), Limits(max_paths, effort, windows, max_seconds)
    search = partial(WeakSearch, expected=_known(expected))
    return asserted(decide(weak_request(problem, test_function, **options), claim, alpha, limits, search))
