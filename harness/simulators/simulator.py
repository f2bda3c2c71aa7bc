"""A function that draws its own noise, in a scheme's place."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from harness.base.memory import require_memory
from harness.base.tracebacks import describe
from harness.base.values import Array, real_array, shown, unknown
from harness.convergence.levels import step_counts
from harness.convergence.order import REFINE, OwnNoise, Request
from harness.convergence.study import FEWEST_PATHS
from harness.engine.loop import Chunks, gather
from harness.engine.workers import Execution
from harness.equation.calls import parameters_of
from harness.equation.problem import Problem
from harness.errors import BadInput, BadType, SchemeError
from harness.schemes import scheme_name
from harness.simulators.batch import (
    FIXED_SEED,
    NAMES,
    Batch,
    as_batch,
    joined,
    require_distinct,
    require_noise,
    solution,
    unrepeated,
)
from harness.simulators.level import More, seed_of
from harness.simulators.search import MOST_STEPS, Runs

PATHS_NAMES = ("paths", "n_paths", "npaths", "num_paths")
FIRST_NUMBERS, MOST_PATHS = 2**19, 4096  # of each level at first: noise that is 1% off is then 10 standard errors off
BUDGETS = {True: 2**25, False: 2**23}  # further steps of a path and component, if it draws many at once or not
ONE_BY_ONE = 64  # times the cost of a step, where it draws one path at a time
USUAL_STEPS = 1024  # of the finest level, unless the problem's time scales ask for more
AT_ONCE = 2**22  # numbers that it is asked for in one call

Call = tuple[dict[str, Array], int]  # what it returned, by name, and for how many paths


class Simulator(OwnNoise):
    """Code that draws its own noise. It goes where a scheme does in `strong_order`, `find_order` and
    `assert_strong_order`.

    simulate  `simulate(n)` gives one path of n equal steps; `simulate(n, paths)` gives many, paths first. If it has an
              argument named rng or seed, it gets one. Else NumPy's global generator is seeded for it, and restored
    returns   the names of what it returns, unless that is a dict: "dB" (n) or "B" (n + 1, or n without the zero);
              "V", the whole path, or the end value with norm="final"; "t" and "u0" if it has them; None for the rest.
              With a kernel, also "near" (n) from a hybrid scheme, or "volterra" (n + 1) from an exact one: the integral
              of K against its channel, as `Noise.near(1)` and `Noise.volterra` have it
    """

    def __init__(self, simulate: Callable[..., Any], returns: Iterable[str | None] = ("dB", "V")) -> None:
        super().__init__(Calls(simulate, returns))


class Calls(Runs):
    """Runs that are had by calling a function."""

    def __init__(self, simulate: Callable[..., Any], returns: Iterable[str | None]) -> None:
        if not callable(simulate):
            raise BadType(f"simulate must be a function of n, or of n and paths, got {shown(simulate)}")
        if not isinstance(returns, Iterable):
            raise BadType(f'returns must be names, such as ("dB", "V"), got {shown(returns)}')
        self._simulate, self._returns = simulate, (returns,) if isinstance(returns, str) else tuple(returns)
        named = [name for name in self._returns if name not in (None, "_")]
        for name in (name for name in named if name not in NAMES):
            raise unknown("name in returns", name, NAMES)
        if "V" not in named or len(set(named)) < len(named):
            raise BadInput(f'returns must name "V", and nothing twice, got {self._returns}')
        self._parameters = parameters_of(simulate)
        self._paths_name = _paths_name(self._parameters)
        self.name, self.budget = scheme_name(simulate), BUDGETS[bool(self._paths_name)]
        self.slowness = 1 if self._paths_name else ONE_BY_ONE

    def first_batches(self, request: Request) -> list[Batch]:
        problem, counts, batches = request.survey.problem, _step_counts(request), []
        self._checked(problem, counts[0], self.first_calls(counts[0]))
        for n in counts:
            paths = request.paths or int(np.clip(FIRST_NUMBERS // (n * problem.M), FEWEST_PATHS, MOST_PATHS))
            require_memory(32 * paths * n * (problem.m + problem.M), f"{paths} paths of {n} steps", "Give fewer steps.")
            work, chunks = self.more(request, n), self.chunks(n, problem)
            found = gather(work, paths, seed_of(request, n), chunks, Execution(progress=request.execution.progress))
            with self.blamed(n):
                require_distinct((batch := joined(found)).dB)
            batches.append(batch)
        return batches

    def more(self, request: Request, steps: int) -> More:
        return lambda seed, paths: self._checked(request.survey.problem, steps, self.calls(steps, paths, seed))

    def _checked(self, problem: Problem, n: int, calls: list[Call]) -> Batch:
        with self.blamed(n):
            for given, _ in calls:
                require_noise(given)
            try:
                return joined([as_batch(given, problem, paths, n) for given, paths in calls])
            except BadInput as error:
                read_as = f". What it returns is read as {self._returns}, unless returns= or a dict names it"
                raise BadInput(f"{error}{read_as * ('must have the shape' in str(error))}") from None

    def solution(self, given: dict[str, Array], problem: Problem, paths: int, n: int, *, whole: bool = False) -> Array:
        """V alone, from what one call returned."""
        with self.blamed(n):
            if "V" not in given:
                raise BadInput("it must return V")
            V = unrepeated(solution(given["V"], problem, paths, n))
            if whole and V.shape[1] == 1:
                raise BadInput("with path=True it must return the whole path, and not the end value alone")
        return V

    def chunks(self, n: int, problem: Problem) -> Chunks:
        """Large ones where a call has its own cost, such as a Cholesky factor."""
        numbers = n * max(problem.m, problem.M)
        return Chunks(int(np.clip(AT_ONCE // numbers, 16, MOST_PATHS)) if self._paths_name else 64, numbers)

    def calls(self, n: int, paths: int, seed: np.random.SeedSequence) -> list[Call]:
        with _seeded(seed) as rng:
            if self._paths_name:
                return [(self._call(n, {self._paths_name: paths}, rng), paths)]
            return [(self._call(n, {}, rng), 1) for _ in range(paths)]

    def first_calls(self, n: int) -> list[Call]:
        """On a number of paths that no other axis has, so that a transposed one shows. Twice, to see a fixed seed."""
        few = next(size for size in (7, 11) if size not in (n, n + 1))
        first, second = (self.calls(n, few, np.random.SeedSequence(seed)) for seed in range(2))
        pairs = [
            (one[name], other.get(name, np.empty(0)))
            for (one, _), (other, _) in zip(first, second, strict=True)
            for name in one
        ]
        if pairs and all(np.array_equal(*pair) for pair in pairs):
            with self.blamed(n):
                raise BadInput(f"it gives the same paths in each call, as with a fixed seed. {FIXED_SEED}")
        return first

    @contextmanager
    def blamed(self, n: int) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            raise SchemeError(f"{self.name} cannot be used: {str(error).rstrip('.')}. {self._how_called(n)}") from None

    def _how_called(self, n: int) -> str:
        first = next(iter(self._parameters), "n")
        if self._paths_name:
            return f"It was called with {first} = {n} steps, and with the number of paths as {self._paths_name}."
        return f"It was called with {first} = {n} steps for one path, since it has no argument named paths."

    def _call(self, n: int, arguments: dict[str, Any], rng: np.random.Generator) -> dict[str, Array]:
        randomness = {"rng": rng, "seed": int(rng.integers(2**31))}
        arguments |= {name: value for name, value in randomness.items() if name in self._parameters}
        try:
            with np.errstate(all="ignore"):  # overflow is reported as divergence
                result = self._simulate(n, **arguments)
        except (Exception, SystemExit) as error:
            raise SchemeError(f"{self.name} on {n} steps raised {describe(error)}. {self._how_called(n)}") from error
        with self.blamed(n):
            return {name: real_array(name, value, finite=False) for name, value in self._named(result).items()}

    def _named(self, result: Any) -> dict[str, Any]:
        if isinstance(result, Mapping):
            return {name: result[name] for name in NAMES if name in result}
        values = result if isinstance(result, tuple) or (isinstance(result, list) and self._returns[1:]) else [result]
        if len(values) != len(self._returns):
            cure = (
                "Name each in returns=, or --returns"
                if values[1:]
                else 'With V alone, use harness.assert_converges_in_law; or for a bias, returns="V"'
            )
            raise BadInput(f"it must return {self._returns}, but the number of its values is {len(values)}. {cure}")
        return {name: value for name, value in zip(self._returns, values, strict=True) if name in NAMES}


def _paths_name(parameters: Mapping[str, inspect.Parameter]) -> str:
    """The argument that is named so, or else a second one that has no default."""
    others = [each for each in list(parameters.values())[1:] if each.name not in ("rng", "seed")]
    plain = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    required = [each.name for each in others if each.default is each.empty and each.kind in plain]
    return next((each.name for each in others if each.name in PATHS_NAMES), required[0] if required else "")


def _step_counts(request: Request) -> list[int]:
    """Levels that are independent must be far apart: by default, from half a study's coarsest."""
    counts = step_counts(request.survey, [], request.choices)
    if request.choices.steps is not None:
        return counts
    coarsest = counts[0] // 2
    finest = min(max(USUAL_STEPS, REFINE**2 * coarsest), MOST_STEPS)
    return [int(coarsest * 2 ** round(power)) for power in np.linspace(0, np.log2(finest / coarsest), 4)]


@contextmanager
def _seeded(seed: np.random.SeedSequence) -> Iterator[np.random.Generator]:
    state, rng = np.random.get_state(), np.random.default_rng(seed)  # noqa: NPY002
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    try:
        yield rng
    finally:
        np.random.set_state(state)  # noqa: NPY002
