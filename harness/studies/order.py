"""Measure strong and weak orders."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from harness._input import Array, count, unknown
from harness.errors import Unsupported
from harness.problem import Problem, require_problem
from harness.schemes import Scheme, get_scheme
from harness.studies.coupled import Job
from harness.studies.norms import Norm, strong_norm, weak_norm
from harness.studies.parallel import Execution, Progress, one_thread
from harness.studies.plan import GridFunction, make_plan
from harness.studies.study import Study
from harness.studies.tally import Tally

MOST_WORK = 1e15  # path-step-components: over a year on one core


@dataclass(frozen=True)
class Request:
    """What was asked for. None means that the harness chooses."""

    problem: Problem
    schemes: Sequence[Scheme]
    norms: Sequence[Norm]
    steps: Any = None
    paths: int | None = None
    reference_steps: int | None = None
    reference_scheme: Scheme | None = None
    grid: GridFunction | None = None
    seed: int | None = 0
    execution: Execution = field(default_factory=Execution)

    def __post_init__(self) -> None:
        require_problem(self.problem)
        # A fresh seed is recorded, so it is small enough for any JSON reader.
        seed = np.random.default_rng().integers(2**53) if self.seed is None else self.seed
        object.__setattr__(self, "seed", count("seed", seed, least=0))
        if self.paths is not None:
            object.__setattr__(self, "paths", count("paths", self.paths, least=2))

    @classmethod
    def of(cls, problem: Problem, schemes: Sequence[Scheme], norms: Sequence[Norm], **options: Any) -> "Request":
        """From the keyword arguments of `strong_order`."""
        own = {item.name for item in fields(cls)} - {"problem", "schemes", "norms", "execution"}
        execution = {item.name: options.pop(item.name, None) for item in fields(Execution)}
        for name in options.keys() - own:
            raise unknown("argument", name, [*own, *execution, "scheme", "norm", "moment"])
        return cls(problem, schemes, norms, execution=Execution(**execution), **options)

    def start(self) -> Tally:
        """A tally with no paths yet."""
        schemes = tuple(map(get_scheme, self.schemes))
        with one_thread():
            plan = make_plan(self.problem, schemes, self.steps, self.reference_steps, self.reference_scheme, self.grid)
        if (self.paths or 0) * plan.work > MOST_WORK:
            raise Unsupported(f"paths times steps times components must be at most {MOST_WORK:g}: years of work")
        assert self.seed is not None
        return Tally(Job(plan, schemes, tuple(self.norms), self.seed), self.execution)

    def measure(self) -> Tally:
        tally = self.start()
        tally.extend(self.paths or tally.job.plan.default_paths)
        return tally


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
    norms, execution = [strong_norm(norm, moment)], Execution(workers, executor, progress)
    request = Request(problem, [scheme], norms, steps, paths, reference_steps, reference_scheme, grid, seed, execution)
    return request.measure().checked_study()


def weak_order(problem: Problem, test_function: Callable[[Array], Any], **options: Any) -> Study:
    """Measure |E g(V_n) - E g(U(T))| on coupled paths, for g = test_function: (paths, m) -> (paths,).

    The options are those of `strong_order`, without `norm` and `moment`.
    """
    return weak_request(problem, test_function, **options).measure().checked_study()
