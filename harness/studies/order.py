"""Measure strong and weak orders."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from harness.base.values import Array, count, unknown
from harness.engine.threads import one_thread
from harness.engine.workers import Execution, Progress
from harness.equation.problem import Problem, require_problem
from harness.errors import Unsupported
from harness.schemes import Scheme, SchemeFunction, get_scheme
from harness.studies.coupled import Job
from harness.studies.norms import Norm, strong_norm, weak_norm
from harness.studies.plan import Choices, GridFunction, make_plan
from harness.studies.study import Study
from harness.studies.tally import Tally

MOST_WORK = 1e15  # path-step-components: over a year on one core


@dataclass(frozen=True)
class Request:
    """What to measure, on which steps, and with which paths."""

    problem: Problem
    schemes: tuple[SchemeFunction, ...]
    norms: tuple[Norm, ...]
    choices: Choices
    paths: int | None
    seed: int
    execution: Execution

    @classmethod
    def of(cls, problem: Problem, schemes: Sequence[Scheme], norms: Sequence[Norm], **options: Any) -> "Request":
        """From the keyword arguments of `strong_order`."""
        chosen = [item.name for item in fields(Choices)]
        known = [*chosen, *(item.name for item in fields(Execution)), "paths", "seed"]
        for name in options.keys() - known:
            raise unknown("argument", name, [*known, "scheme", "norm", "moment"])
        paths, seed = options.get("paths"), options.get("seed", 0)
        # A fresh seed is recorded, so it is small enough for any JSON reader.
        seed = np.random.default_rng().integers(2**53) if seed is None else seed
        return cls(
            require_problem(problem),
            tuple(map(get_scheme, schemes)),
            tuple(norms),
            Choices(**{name: options.get(name) for name in chosen}),
            None if paths is None else count("paths", paths, least=2),
            count("seed", seed, least=0),
            Execution.of(options),
        )

    def job(self) -> Job:
        with one_thread():
            plan = make_plan(self.problem, self.schemes, self.choices)
        if (self.paths or 0) * plan.work > MOST_WORK:
            raise Unsupported(f"paths times steps times components must be at most {MOST_WORK:g}: years of work")
        return Job(plan, self.schemes, self.norms)

    def measure(self) -> Tally:
        job = self.job()
        return Tally(job, self.seed, self.execution, self.paths or job.plan.default_paths)


def strong_request(
    problem: Problem,
    scheme: Scheme = "exponential_euler",
    norm: str = "sup",
    moment: float = 2,
    **options: Any,
) -> Request:
    return Request.of(problem, [scheme], [strong_norm(norm, moment)], **options)


def weak_request(
    problem: Problem,
    test_function: Callable[[Array], Any],
    scheme: Scheme = "exponential_euler",
    **options: Any,
) -> Request:
    return Request.of(problem, [scheme], [weak_norm(test_function)], **options)


def strong_order(
    problem: Problem,
    scheme: Scheme = "exponential_euler",
    steps: Sequence[int] | None = None,
    paths: int | None = None,
    norm: str = "sup",
    reference_steps: int | None = None,
    reference_scheme: Scheme | None = None,
    grid: GridFunction | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    moment: float = 2,
    progress: Progress | None = None,
) -> Study:
    """Measure a scheme's errors on several levels that share one noise, and fit the order.

    steps             increasing step counts; by default four that resolve the slowest time scale
    norm              "sup", "final", "pathwise" or "integral", in L^moment
    reference_scheme  by default the exact solution of a linear problem, else a higher-order scheme
    grid              a function n -> n+1 times, each level inside the finer ones
    workers           local processes; or `executor`, a concurrent.futures executor. Neither changes a bit.
    progress          called with (paths done, paths wanted)
    """
    choices = Choices(steps, reference_steps, reference_scheme, grid)
    execution = Execution(workers, executor, progress)
    request = strong_request(problem, scheme, norm, moment, paths=paths, seed=seed, **vars(choices), **vars(execution))
    return request.measure().checked_study()


def weak_order(problem: Problem, test_function: Callable[[Array], Any], **options: Any) -> Study:
    """Measure |E g(V_n) - E g(U(T))| on coupled paths, for g = test_function: (paths, m) -> (paths,).

    The options are those of `strong_order`, without `norm` and `moment`.
    """
    return weak_request(problem, test_function, **options).measure().checked_study()
