"""Which experiments to run first, and which next."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from harness.convergence import hard_coded, plain
from harness.convergence.curve import Curve, NoiseKind, Place, Remedy
from harness.convergence.estimate import LIKELY, PACE, STEADY, Estimate, Interval, at_most, drift
from harness.convergence.experiment import Experiment, on_halvings, on_plain_noise
from harness.convergence.order import REFINE
from harness.convergence.probes import Probes
from harness.equation.grid import Grid, make_grid
from harness.equation.problem import Problem, multiplier, timed

# Of windows, in fastest time scales. The first is for the slow components of a stiff system.
# Plain noise takes every second one.
LENGTHS = (2.0**3, 1.0, 2.0**-4, 2.0**-8, 2.0**-12, 2.0**-16, 2.0**-20)
LEVELS = 5
WINDOW_STEPS, PLAIN_STEPS = 512, 256  # the finest; the coarsest level has two steps for each slow mode
FEWEST_FINE, MOST_FINE = 2048, 2**15  # the finest steps on the whole interval
SUBSTEPS = 8  # of the finest steps, for a scheme that reads areas
PRECISE = 0.03  # a slope that is known less well gets more paths before it gets finer steps
LARGEST_FACTOR = 8  # by which the paths grow at once


def first_windows(probes: Probes) -> Iterator[Experiment]:
    """On fBm and on plain noise, if the scheme can be moved."""
    if not (placement := probes.placement):
        return
    problem, survey = probes.problem, probes.survey
    longest, made = _longest_window(probes), set()
    kinds: list[NoiseKind] = ["fbm", *(probes.plain_kinds if probes.errors_in_windows else [])]
    for noise in kinds:
        turns = plain.turn(problem) if noise == "signs" else max(plain.turn(problem) // 2, 1)
        steps = WINDOW_STEPS if noise == "fbm" else PLAIN_STEPS * turns
        for share in LENGTHS[not survey.stiff :: 1 if noise == "fbm" else 2]:
            if noise == "swings":
                length = share / survey.fastest_rate / plain.HASTE
            else:
                length = min(hard_coded.shortened(problem, share) / survey.fastest_rate, longest)
            if hard_coded.fits(placement.time, length, steps):
                window, fine = hard_coded.window(problem, placement.time, length, steps)
                if (noise, window.T) not in made:
                    made.add((noise, window.T))
                    yield replace(experiment(probes, window, fine, "window", noise), states=placement.states)


def first_on_the_interval(probes: Probes, steps: int, *, finer: bool = True) -> Iterator[Experiment]:
    """On steps far finer than a study's finest: smooth noise, the claimed norm, and pairs if there are no windows."""
    problem, survey = probes.problem, probes.survey
    resolving = 2 ** math.ceil(math.log2(survey.span * survey.fastest_rate))  # steps of the coarsest level
    if probes.plain_kinds and 16 * resolving <= MOST_FINE // 2:
        wanted = (16 if probes.errors_in_windows else 128) * resolving  # with no windows, rates must settle here
        smooth = make_grid(problem, min(max(wanted, FEWEST_FINE // 2), MOST_FINE // 2))
        yield experiment(probes, problem, smooth, "whole", "smooth")
    if 16 * resolving > MOST_FINE // (4 if survey.stiff else 1):
        resolving = 0 if survey.stiff else MOST_FINE // 16
    fine = make_grid(problem, max(FEWEST_FINE, 16 * resolving, 2 ** math.ceil(math.log2(min(2 * steps, MOST_FINE)))))
    levels = LEVELS if fine.n >> LEVELS >= resolving else LEVELS - 1
    if not probes.errors_in_windows or not finer:
        yield experiment(probes, problem, fine, "whole", levels=levels)
    if finer and probes.norm.name != "weak":
        yield experiment(probes, problem, fine, "finer", levels=levels)


def refined(coarse: Experiment, probes: Probes) -> Experiment | None:
    """With more steps. A window grows with them if it can, so that its errors stay clear of rounding."""
    if (coarse.noise != "fbm" and coarse.place == "window") or (steps := REFINE * coarse.fine.n) > MOST_FINE:
        return None
    if coarse.place == "window":
        length = min(REFINE * coarse.length, _longest_window(probes))
        problem, fine = hard_coded.window(probes.problem, coarse.problem.t0, length, steps)
    else:
        problem, fine = coarse.problem, make_grid(coarse.problem, steps)
    return replace(experiment(probes, problem, fine, coarse.place, coarse.noise), states=coarse.states)


def needs_reference(experiment: Experiment, probes: Probes) -> bool:
    """With a g, plain noise shows an inconsistency far sooner than windows on fBm, whose reference is costly."""
    if (experiment.place, experiment.noise) != ("window", "fbm"):
        return True
    replaced = bool(multiplier(probes.problem) and probes.plain_kinds) and probes.norm.name != "weak"
    return probes.errors_in_windows and not replaced


def _longest_window(probes: Probes) -> float:
    """Where t matters, windows start inside the interval."""
    return probes.survey.span / (2 if timed(probes.problem) else 1)


def experiment(
    probes: Probes, problem: Problem, fine: Grid, place: Place, noise: NoiseKind = "fbm", levels: int = LEVELS
) -> Experiment:
    if noise == "fbm":
        return replace(on_halvings(problem, fine, levels, probes.reference, place), substeps=SUBSTEPS)
    uncoupled = on_plain_noise(on_halvings(problem, fine, levels - 1, probes.reference, place), noise)
    return replace(uncoupled, source=plain.plain_noise)


class Need(NamedTuple):
    """What would bring a curve's interval to where it is wanted: the remedies, the best first, and how many times the
    paths that would take."""

    curve: Curve
    remedies: tuple[Remedy, ...]
    factor: float = 4


def needs(found: Estimate, wanted: Interval) -> tuple[list[Need], list[Need]]:
    """The curves that must all rise to the wanted lower end; and those of which one must come down to the upper."""
    below = [_need(curve, bounds.low, wanted.low, -1) for curve, bounds in found.rates if bounds.low < wanted.low]
    if found.interval.high <= wanted.high:
        return below, []
    rates = [(curve, bounds) for curve, bounds in found.rates if curve.role != "optional" or curve is found.slowest]
    candidates = [(curve, bounds) for curve, bounds in rates if curve.flaw or curve.fitted().value < wanted.high]
    candidates.sort(key=lambda row: (not row[0].asymptotic, row[1].high, at_most(row[0])))
    if not candidates and found.slowest:
        candidates = [row for row in found.rates if row[0] is found.slowest]
    return below, [_need(curve, bounds.high, wanted.high, 1) for curve, bounds in candidates]


def _need(curve: Curve, end: float, edge: float, side: int) -> Need:
    """For an end of the curve's interval that lies beyond this edge: above it if the side is 1, below if it is -1."""
    if curve.flaw:
        return Need(curve, (curve.cure,) if curve.cure else ())
    slope, moving = curve.fitted(), side * drift(curve)
    room = side * (edge - slope.value)
    heads_out = moving > 0 and side * (curve.heading(PACE).value - edge) > 0
    if slope.bias > max(abs(room) / 2, slope.standard_error) or curve.drift(PACE).bias > moving > 0:
        return Need(curve, ("reference", "steps", "paths"))
    if side > 0 and not curve.asymptotic:
        return Need(curve, ("steps",))
    if room < -slope.half_width(LIKELY) or moving > room or (side > 0 and moving > STEADY):
        precise = slope.half_width(LIKELY) < PRECISE
        if drift(curve) > STEADY:  # no number of paths gives a rising slope an upper end
            return Need(curve, ("steps",) if precise else ("steps", "paths"), math.inf)
        return Need(curve, ("steps",) if precise else ("paths", "steps"))
    factor = ((end - slope.value) / room) ** 2 if room > 0 else 4
    if slope.half_width(LIKELY) > PRECISE or (factor < LARGEST_FACTOR and not heads_out):
        return Need(curve, ("paths",), factor)
    transient = heads_out or curve.place != "window"  # the usual reason on the whole interval
    return Need(curve, ("steps", "paths") if transient else ("paths", "steps"), factor)
