"""For code that returns V alone: does the gap to the true law vanish as the steps shrink?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.floats import usual_errors
from harness.base.values import Seed, count, number, seed_sequence
from harness.convergence.levels import Choices, step_counts
from harness.convergence.order import REFINE, own_experiments
from harness.convergence.survey import RESOLVED, Survey
from harness.engine.progress import Progress
from harness.engine.workers import Execution
from harness.equation.problem import Problem, channels_of, multiplier, require_problem
from harness.errors import BadInput, Inconclusive, LawMismatch
from harness.laws.law import detectable_shift
from harness.schemes import orders
from harness.simulators.samples import Means, Samples
from harness.simulators.search import MOST_STEPS
from harness.simulators.simulator import Calls

PATHS = 2**15  # of each level at first: a spread that is 5% off is then 10 standard errors off
USUAL_STEPS = 256  # of the finest level at first, unless the problem's time scales ask for more
SLOWEST = 0.5  # a right scheme's gap is taken to fall at least like h to this power, or as theory says if that is less
LARGEST_UNSEEN = 0.1  # standard deviations, for a pass
BUDGET = 16  # times the simulator's budget for an order
ROUNDS = 8  # in which the gaps are read, at most


@dataclass(frozen=True)
class LawConvergence:
    """No gap to the true law showed on these steps. That says nothing of the order."""

    steps: int
    paths: int
    detectable_mean: float
    """The error in a mean, in standard deviations, that would have shown 999 times in 1,000."""
    detectable_spread: float
    """Likewise the relative error in a standard deviation."""

    def __str__(self) -> str:
        return (
            f"No gap to the true law shows on {self.paths:,} paths of {self.steps:,} steps. A mean that is off by "
            f"{self.detectable_mean:.2g} standard deviations would have, or a spread that is off by "
            f"{self.detectable_spread:.1%}. That says nothing of the order."
        )


@usual_errors
def assert_converges_in_law(
    problem: Problem,
    simulate: Callable[..., Any],
    alpha: float = 1e-6,
    *,
    steps: Sequence[int] | None = None,
    paths: int = PATHS,
    effort: float = 1,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> LawConvergence:
    """Assert that the law of V tends to that of the solution. It claims no order.

    `simulate` is a `Simulator`, or a function as that takes which returns V alone: the end value, or the whole path.
    Raises `LawMismatch` if a gap persists over three levels, for a right simulator with nominal probability at most
    `alpha`; or `Inconclusive` if one neither persists nor vanishes before the budget ends, which `effort` scales.

    steps  three or more increasing step counts; by default it goes to finer ones for as long as a gap shows
    """
    __tracebackhide__ = True
    simulator = own_experiments(simulate) or Calls(simulate, "V")
    if not isinstance(simulator, Calls):
        raise BadInput("the test in law needs a function that it can call. Saved runs go in assert_strong_order.")
    survey, paths = Survey(require_problem(problem)), count("paths", paths, least=1000)
    alpha, budget = number("alpha", alpha, 0, 1), BUDGET * simulator.budget * number("effort", effort, 0, 1e6)
    counts = step_counts(survey, [], Choices(steps))
    if steps is None:
        counts = [max(USUAL_STEPS, 2 * counts[0]) // REFINE**k for k in (2, 1, 0)]
    elif len(counts) < 3:
        raise BadInput(f"steps must hold at least three levels, got {counts}")
    samples = Samples(survey, simulator, seed_sequence(seed), Execution(progress=progress), counts)

    for _ in range(ROUNDS):
        level, n = alpha / ROUNDS / len(samples.statistics.names), counts[-1]
        gap = samples.gap({n: 1}, paths)
        if not (shown := np.abs(gap.values) > samples.margin(gap, level)).any():
            if samples.lost(n):
                raise Inconclusive(f"no gap shows, but {samples.lost(n)} paths of {n} steps are not finite")
            return _passed(samples, gap, level, n, paths)
        _require_finite(samples, counts[-3:], paths)
        if (persisting := shown & _persists(samples, counts[-3:], gap, paths, level)).any():
            raise LawMismatch(_failure(samples, counts[-3:], gap, persisting, paths))
        falling = _falls(samples, counts[-2], gap, shown, paths) or not _is_resolved(survey, counts[-3])
        if falling and steps is None and REFINE * n <= MOST_STEPS * effort:
            counts.append(REFINE * n)
        elif not _is_resolved(survey, counts[-2]):
            break
        else:
            paths *= 2
        if paths * sum(counts) * problem.m > budget:
            break
    lost = f" Of {paths:,} paths, {samples.lost(n):,} are not finite." * bool(samples.lost(n))
    needed = survey.span * survey.fastest_rate / RESOLVED
    raise Inconclusive(
        f"On {n:,} steps {samples.finding(_plainest(gap, shown), gap)}.{lost} That gap is not shown to persist, "
        + ("and has not vanished. " + ("Raise effort." if steps is None else "Give finer steps."))
        + f" A right scheme's gap may stay until about {needed:.1g} steps resolve the problem." * (needed > n / REFINE)
    )


def _require_finite(samples: Samples, counts: list[int], paths: int) -> None:
    """Where the steps resolve the drift, a right scheme loses ever fewer paths, if any."""
    survey, (first, *_, last) = samples.survey, counts
    samples.gap({first: 1}, paths)
    stable = survey.span / last * (survey.matrix_rate + survey.drift_rate) <= RESOLVED / REFINE
    if stable and samples.lost(last) > max(samples.lost(first) / 2, paths / 100):
        raise LawMismatch(_divergence(samples, last, paths))


def _divergence(samples: Samples, steps: int, paths: int) -> str:
    lost = f"{samples.lost(steps):,} of {paths:,} paths of {steps:,} steps"
    return f"{samples.simulator.name} diverges: {lost} are not finite."


def _plainest(gap: Means, chosen: NDArray[np.bool_]) -> int:
    """A wrong mean disturbs the other statistics, so it is named before them."""
    sizes = np.abs(gap.values) * chosen
    return int(np.argmax(sizes > sizes.max() / 4))


def _passed(samples: Samples, gap: Means, level: float, n: int, paths: int) -> LawConvergence:
    __tracebackhide__ = True
    unseen = detectable_shift(level) * np.sqrt(gap.variances) + 2 * samples.reference_error
    mean, square = unseen[: 2 * len(samples.statistics.values)].reshape(2, -1).max(axis=1).tolist()
    if mean > LARGEST_UNSEEN:
        cure = "Give finer steps." if 4 * samples.reference_error.max() > mean else "Give more paths."
        raise Inconclusive(f"no gap shows, but one of {mean:.2g} standard deviations could have been missed. {cure}")
    return LawConvergence(n, paths, mean, square / 2**0.5)


def _persists(samples: Samples, counts: list[int], gap: Means, paths: int, level: float) -> NDArray[np.bool_]:
    """Whether each gap on the finest level is more than a right scheme keeps of that on either coarser one."""
    *coarser, n = counts
    problem = samples.survey.problem
    known = [order.value for order in (orders.left_point(problem), orders.piecewise_linear(problem)) if order]
    rate = min(SLOWEST, channels_of(problem).roughest, *known)
    found = np.full(len(gap.values), _is_resolved(samples.survey, counts[1]))
    for steps in coarser:
        excess = samples.gap({n: 1, steps: -((steps / n) ** rate)}, paths)
        found &= np.sign(gap.values) * excess.values > samples.margin(excess, level)
    return found


def _falls(samples: Samples, coarser: int, gap: Means, shown: NDArray[np.bool_], paths: int) -> bool:
    """Whether finer steps promise more than further paths do."""
    before = samples.gap({coarser: 1}, paths)
    return bool((np.abs(before.values - gap.values) > 3 * np.sqrt(before.variances + gap.variances))[shown].any())


def _is_resolved(survey: Survey, steps: int) -> bool:
    return survey.resolves(survey.span / steps)


def _failure(samples: Samples, counts: list[int], gap: Means, persisting: NDArray[np.bool_], paths: int) -> str:
    worst, name = _plainest(gap, persisting), samples.simulator.name
    if samples.lost(counts[-1]):
        return _divergence(samples, counts[-1], paths)
    gaps = ", ".join(samples.size(worst, samples.gap({n: 1}, paths)) for n in counts)
    meanings = {"mean": "a wrong drift, start or T", "spread": "noise of the wrong size, or a wrong H"}
    meaning = meanings.get(samples.statistics.names[worst].split()[0], "noise with the wrong law, or a wrong g")
    if multiplier(samples.survey.problem):
        meaning += "; or a scheme for another calculus, such as Euler's for H < 1/2 or Heun's for Itô"
    return (
        f"{name} does not converge to the law of the solution: {samples.finding(worst, gap)}. The gap does not vanish: "
        f"it is {gaps} on {', '.join(map(str, counts))} steps, with {paths:,} paths each. That usually means {meaning}."
    )
