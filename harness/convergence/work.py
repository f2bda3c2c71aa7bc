"""What an experiment costs, and how many paths it starts with.

Work is counted in calls of a simple f on one component of one path, which take about 10 ns.
"""

from dataclasses import replace

from harness.convergence.experiment import Experiment, exact_noise
from harness.convergence.measurement import Measurement
from harness.convergence.norms import StrongNorm
from harness.convergence.probes import Cost, Probes
from harness.convergence.worst import WorstPaths, screening_gain
from harness.equation.problem import channels_of, memory_of
from harness.schemes.scheme import BuiltIn

WORK_BUDGET = 3.5e9
BUDGET_WIDTH = 50  # components, beyond which the budget grows with them
CALL, STEP, NOISE = 1000, 2, 8  # of a call on no paths; and for each number, of the rest of a step and of its noise
MOMENTS = {True: 1.5, False: 3}  # times as much for the noise of a kernel, if it is Brownian or not
PAST, FAST_SUMS = 1 / 32, 6  # for each term of a sum over the past; and for each such sum, where FFTs make it
FIRST_WORK = {"window": 8e6, "whole": 2e7, "finer": 5e7}
FIRST_PATHS = {"window": (16, 128), "whole": (16, 64), "finer": (32, 512)}  # the fewest and the most
PLAIN_PAIRS = 16
MOST_SCREENED, SCREENING_WORK = 2**15, 1.5e8
LEAST_GAIN = 4  # below which the weights of screened paths add about as much spread as they take away


def budget(probes: Probes, effort: float) -> float:
    return WORK_BUDGET * effort * max(1, probes.problem.m / BUDGET_WIDTH, probes.problem.M / BUDGET_WIDTH)


def charge(experiment: Experiment, paths: int, probes: Probes, *, referenced: bool = True) -> float:
    """Against the budget. A window's arrays are short, so a number takes less time; up to 8 components, ever less."""
    cheap = experiment.place == "window" and experiment.width <= BUDGET_WIDTH
    return work(experiment, paths, probes, referenced=referenced) / (1 + cheap * min(experiment.width, 8) / 4)


def work(experiment: Experiment, paths: int, probes: Probes, *, referenced: bool = True) -> float:
    scheme, reference = probes.costs
    steps = sum({grid.n for grid in (*experiment.levels, *experiment.halved)})
    reference_steps = (
        experiment.fine.n
        * (1.25 + (experiment.controlled or experiment.beside_the_nearest))
        * (referenced and bool(experiment.reference.schemes))
    )
    each = steps * _per_path(scheme, experiment) + reference_steps * _per_path(reference, experiment)
    each += experiment.fine.n * _noise(experiment) * (1 + isinstance(experiment.source, WorstPaths))
    if isinstance(experiment.source, WorstPaths):
        each += experiment.source.ratio * experiment.steps[0] * _per_screened_step(experiment, probes)
    each += sum(_past(n, probes) for n in {grid.n for grid in (*experiment.levels, *experiment.halved)})
    calls = (steps * scheme.together + reference_steps * reference.together) * (2 if experiment.problem.kernel else 1)
    return float(paths * (1 + experiment.paired) * each + -(-paths // experiment.chunks.size) * CALL * calls)


def first_paths(experiment: Experiment, probes: Probes, effort: float) -> int:
    if experiment.noise != "fbm":
        return PLAIN_PAIRS
    fewest, most = FIRST_PATHS[experiment.place]
    fixed = work(experiment, 1, probes)  # mostly Python's own time, beside which more paths cost little
    each = work(experiment, 2, probes) - fixed
    return power_of_two(max(fewest, effort * min(most, max(FIRST_WORK[experiment.place], fixed) / each)))


def screening(experiment: Experiment, paths: int, probes: Probes, effort: float) -> Experiment:
    """The experiment on the worst of many paths, if enough of those are affordable."""
    each = _per_screened_step(experiment, probes) * experiment.steps[0]
    screened = min(min(MOST_SCREENED, SCREENING_WORK / each) * effort, 4 * MOST_SCREENED)
    if screened < 4 * paths or not isinstance(probes.norm, StrongNorm):
        return experiment
    return replace(experiment, source=WorstPaths(experiment, probes.scheme, probes.norm, power_of_two(screened)))


def screening_later(experiment: Experiment, first: Measurement) -> Experiment:
    """Paths that are added for precision, or run on finer steps, are screened as far as that paid for the first.

    The screened ones take at most as many steps in all as those that are kept.
    """
    if not isinstance(source := first.experiment.source, WorstPaths):
        return experiment
    ratio = round(min(screening_gain(first.errors, first.experiment.steps), experiment.fine.n / experiment.steps[0]))
    if ratio < LEAST_GAIN:
        return replace(experiment, source=exact_noise)
    return replace(experiment, source=WorstPaths(experiment, source.scheme, source.norm, ratio=ratio))


def power_of_two(size: float) -> int:
    """The largest up to this size."""
    return 1 << int(size).bit_length() - 1


def _per_screened_step(experiment: Experiment, probes: Probes) -> float:
    return sum(_per_path(cost, experiment) for cost in probes.costs) + _noise(experiment)


def _noise(experiment: Experiment) -> float:
    channels = channels_of(experiment.problem)
    joint = channels.memory or channels.crossed.any()
    return NOISE * experiment.width * (MOMENTS[bool(channels.brownian.all())] if joint else 1)


def _past(steps: int, probes: Probes) -> float:
    """A user's scheme is taken to sum over the past anew in each step."""
    summed = memory_of(probes.problem).remembers.sum() * (not isinstance(probes.scheme, BuiltIn))
    return float(summed * PAST * steps**2)


def _per_path(cost: Cost, experiment: Experiment) -> float:
    sums = FAST_SUMS * memory_of(experiment.problem).remembers.sum()
    return float((STEP + cost.together) * experiment.width + CALL * cost.each + sums)
