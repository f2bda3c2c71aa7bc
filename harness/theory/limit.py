"""The limit of the scaled error (U - V)/h of exponential Euler. This is numerical evidence, not a proof."""

import math
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import OVERFLOWING, Array, Seed, count, number, seed_sequence
from harness.convergence.experiment import Experiment
from harness.convergence.levels import Choices, study_experiment
from harness.convergence.order import strong_order
from harness.convergence.reference import REFINEMENT, Solving
from harness.convergence.survey import Survey
from harness.engine.loop import gather
from harness.engine.progress import Progress
from harness.engine.workers import Execution
from harness.equation.problem import Problem, parts, rebuilt, require_paper_form, without_caches
from harness.errors import BadInput, CoarseStepsWarning, Diverged, Unsupported
from harness.noise.record import coarsen, swap
from harness.schemes import BUILT_IN
from harness.schemes.running import first_beyond, run
from harness.theory.derivatives import Derivatives

PREDICTION_TOLERANCE = 0.1  # a measured error further than this share from the predicted one gets a warning
MOST_CHECKED_WORK = 1e10  # path-step-components in the run that checks a prediction: about ten minutes


def rms(samples: Array) -> tuple[float, float]:
    """sqrt(E|x|²) from (paths, m), and its standard error."""
    squares = np.square(samples).sum(axis=1)
    value = math.sqrt(squares.mean())
    return value, float(squares.std(ddof=1)) / math.sqrt(len(squares)) / (2 * value) if value else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class ErrorLimit:
    """(U - V)/h and Y at T, on the same paths: each (paths, m)."""

    scaled_error: Array
    limit: Array
    steps: int
    h: float
    hurst: float
    norm_A: float

    @property
    def constant(self) -> float:
        """The RMS of Y: the predicted error at T is this times h."""
        return rms(self.limit)[0]

    @property
    def gap(self) -> float:
        """The RMS of (U - V)/h - Y."""
        return rms(self.scaled_error - self.limit)[0]

    def __repr__(self) -> str:
        return (
            f"{self.steps} steps (h|A| = {self.h * self.norm_A:.3g}), {len(self.limit)} paths: RMS of (U - V)/h "
            f"{rms(self.scaled_error)[0]:.4g}, of Y {self.constant:.4g}, of their gap {self.gap:.3g}"
        )


@usual_errors
def error_limit(
    problem: Problem,
    steps: int,
    paths: int = 1000,
    seed: Seed = 0,
    *,
    reference_steps: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ErrorLimit:
    """Exponential Euler's (U - V)/h on `steps` equal steps, and the candidate Y for its limit, at T.

    U and Y are computed on `reference_steps`, by default 8 times as many. The last three options are those of
    `strong_order`.
    """
    steps, paths, stream = count("steps", steps), count("paths", paths, least=2), seed_sequence(seed)
    if require_paper_form(problem, "the limit of the error").hurst <= 0.5:
        raise BadInput(f"the limit Y needs hurst above 1/2, got {problem.hurst}: below, the gap does not shrink")
    fine_steps = REFINEMENT * steps if reference_steps is None else count("reference_steps", reference_steps)
    if fine_steps % steps or fine_steps == steps:
        raise BadInput(f"reference_steps must be a larger multiple of steps = {steps}, got {fine_steps}")
    require_memory(32 * paths * problem.m, "error_limit with so many paths")
    # The experiment gives both grids, the chunks and the reference scheme; its own, finer reference is not run.
    survey = Survey(rebuilt(problem))
    experiment = study_experiment(survey, [], Choices([steps, fine_steps], None if problem.linear else 2 * fine_steps))
    chunks = gather(
        _ErrorAndLimit(experiment, Derivatives(survey)),
        paths,
        stream,
        experiment.chunks,
        Execution(workers, executor, progress),
    )
    errors, limits = map(np.vstack, zip(*chunks, strict=True))
    return ErrorLimit(
        errors, limits, steps, float(experiment.levels[0].h[0]), problem.hurst, parts(problem).operator.norm
    )


@dataclass(frozen=True)
class _ErrorAndLimit:
    """(U - V)/h and Y on one chunk, with V on the experiment's first level and U on its second."""

    experiment: Experiment
    derivatives: Derivatives

    @cached_property
    def _sampler(self) -> Solving:
        return self.experiment.reference.sampler(without_caches(self.experiment.problem), self.experiment.levels[1])

    def __call__(self, seed: np.random.SeedSequence, paths: int) -> tuple[Array, Array]:
        problem, (grid, fine), draw = self._sampler.problem, self.experiment.levels, self._sampler.draw(seed, paths)
        noise = coarsen(draw.noise, grid, parts(problem).operator)
        U, V = draw.U, run(BUILT_IN["exponential_euler"], problem, draw.u0, noise)[0]
        for path, where in ((U, fine), (V, grid)):
            if (k := first_beyond(path, OVERFLOWING)) is not None:
                raise Diverged(f"the solution diverged on {where.n} steps at t = {where.t[k]:g}")
        self.derivatives.check_jacobian(U[:, -1])
        return (U[:, -1] - V[:, -1]) / grid.h[0], limit_at_end(problem, self.derivatives, U, float(fine.h[0]))


def limit_at_end(problem: Problem, derivatives: Derivatives, U: Array, h: float) -> Array:
    """Y(T) for dY = (A + f'(U)) Y dt + ½ d f(U), Y(t0) = 0, along paths U (paths, n+1, m) with step h.

    It is the exponential trapezoid scheme, with f(U) taken as linear within a step.
    """
    step, states = parts(problem).operator.step(h), swap(U)
    Y, value = np.zeros_like(states[0]), problem.f(states[0])
    for u, following in zip(states[:-1], states[1:], strict=True):  # noqa: RUF007
        slope, next_value = derivatives.first(u, Y), problem.f(following)
        predicted = step.exp(Y) + step.h_phi1(slope + (next_value - value) / (2 * h))
        Y, value = predicted + step.h_phi2(derivatives.first(following, predicted) - slope), next_value
    return np.asarray(Y)


@dataclass(frozen=True)
class StepPrediction:
    """The steps at which constant × h meets the target, and the RMS error at T measured with that many."""

    target: float
    constant: float
    steps: int
    predicted: float
    measured: float
    standard_error: float
    reliable: bool

    def __str__(self) -> str:
        verdict = "" if self.reliable else " These steps are too coarse for the prediction; trust the measurement."
        return (
            f"For an RMS error of {self.target:g} at T: {self.steps} steps, from the constant {self.constant:.4g}. "
            f"Predicted {self.predicted:.3e}, measured {self.measured:.3e} ± {self.standard_error:.1e}.{verdict}"
        )


@usual_errors
def steps_for_error(
    problem: Problem, target: float, paths: int = 1000, seed: int = 0, **options: Any
) -> StepPrediction:
    """How many steps exponential Euler needs for an RMS error `target` at T, checked by running them.

    Warns with `CoarseStepsWarning` if the run is more than 10% from the prediction, beyond three standard
    errors. The options (`workers`, `executor`, `progress`) go to that run.
    """
    target, span = number("target", target, above=0), require_paper_form(problem, "steps_for_error").T - problem.t0
    limit = error_limit(
        problem, study_experiment(Survey(problem), [], Choices()).levels[-1].n, paths, count("seed", seed, least=0) + 1
    )
    constant, constant_error = rms(limit.limit)
    wanted = constant * span / target
    if wanted * REFINEMENT * paths * problem.m > MOST_CHECKED_WORK:
        raise Unsupported(
            f"the constant {constant:.4g} predicts {wanted:.3g} steps for target = {target:g}, but checking that "
            f"exceeds the limit of {MOST_CHECKED_WORK:g} path-step-components. Use fewer paths or a larger target."
        )
    steps = max(2, math.ceil(wanted))
    study = strong_order(problem, steps=[1, steps], paths=paths, norm="final", seed=seed, **options)
    predicted, measured, error = constant * span / steps, float(study.errors[-1]), float(study.standard_errors[-1])
    slack = PREDICTION_TOLERANCE * predicted + 3 * math.hypot(error, constant_error * span / steps)
    reliable = abs(measured - predicted) <= slack or study.status == "exact"
    prediction = StepPrediction(target, constant, steps, predicted, measured, error, reliable)
    if not reliable:
        warnings.warn(str(prediction), CoarseStepsWarning, stacklevel=3)
    return prediction
