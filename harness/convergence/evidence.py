"""Gather the curves of all experiments, and give each its role in the estimate."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from harness.convergence import plain, terms
from harness.convergence.curve import Curve, Part, Quantity, Remedy
from harness.convergence.estimate import LIKELY, Evidence, at_least, at_most, is_flat, rate, settled
from harness.convergence.measurement import Measurement
from harness.convergence.probes import Probes
from harness.convergence.reading import Reading
from harness.convergence.study import ON_THOSE_STEPS, Study, own_steps, with_evidence
from harness.convergence.sums import Blown, Key
from harness.convergence.survey import Survey
from harness.convergence.tabulate import tabulate
from harness.convergence.worst import WorstPaths
from harness.equation.problem import multiplier

WORSE = 3  # times exponential Euler's error, from which a slow rate on stiff steps is the scheme's own doing
PARTED = 0.05  # of the motion: where paths part, as in chaos, a larger error may have stopped growing with h
BLURRED = 0.02  # by which the reference may move the study's slope, before that is taken from neighbouring levels
BELOW_ONE = 0.9  # a slope that no term in h can have brought about
COARSE = 1e-9  # of the solution's size: rounding that leaves only the longest windows to be read
SHOWS = 50  # times the scheme's ordinary error, from which a slip shows as flat on plain noise


def gather(
    study: Measurement, own: list[Curve], others: Iterable[Reading], probes: Probes, *, in_the_limit: bool
) -> Evidence:
    """Unless the claim is about the limit, it is about the study's steps: others can then only show inconsistency."""
    survey = probes.survey
    readings = sorted(others, key=lambda each: (each.experiment.fine.h[0], -each.experiment.fine.n))  # finest first
    cut = max((each.tolerance_step for each in readings if each.experiment.place == "window"), default=0)
    read = [(each, curve) for each in readings for curve in each.curves(_cut_of(each, cut))]
    curves = _on_plain_noise([curve for _, curve in read if curve.noise != "fbm"], probes)
    curves += _on_fbm([(each, curve) for each, curve in read if curve.noise == "fbm"], survey)
    if probes.norm.name == "weak":
        curves = list(_for_weak_error(curves))
    if not in_the_limit:
        curves = [replace(curve, role="optional") for curve in curves if is_flat(curve) and curve.asymptotic]
    if in_the_limit and not loses_order(study, survey):
        others_seen = bool(readings if probes.norm.name == "weak" else curves)  # which keeps few of its curves
        stalls = probes.norm.name != "weak" and survey.saturated
        curves = _beside_the_study(own, curves, survey, may_stand_alone=others_seen and not stalls)
    else:
        curves += own

    failures = [_failure(each.measured, survey) for each in readings[::-1] if in_the_limit]
    failure = next(filter(None, failures), "")  # on the longest steps that bring one
    scope = _scope(study, readings, cut, in_the_limit=in_the_limit)
    if in_the_limit and readings and (rounding := probes.relative_rounding) > COARSE:
        scope += (
            f" A step rounds to about {rounding:.0e} of the solution's size, "
            "which can hide a slower term: double precision would tell."
        )
    return Evidence(_slowest_components(curves), failure, candidates=len(curves), scope=scope)


def with_notes(
    found: Study, others: Sequence[Measurement], probes: Probes, evidence: Evidence, notes: list[str]
) -> Study:
    """The study as it was asked for, with the evidence, and with notes on all that was left out."""
    if not evidence.failure:
        notes = [*notes, *map(_fault_text, others)]
    if lost := sum(each.errors.lost for each in others if each.experiment.noise == "fbm"):
        notes = [*notes, f"The reference is not finite on {lost} paths of the other experiments, which were left out."]
    causes = terms.causes(probes.terms, probes.problem) if others else []
    causes = [cause for cause in causes if cause.rate <= 0 or found.norm != "weak"]
    found = replace(found, notes=(*found.notes, *dict.fromkeys(filter(None, notes))))
    return with_evidence(found, replace(evidence, causes=tuple(causes)))


def loses_order(measured: Measurement, survey: Survey) -> bool:
    """Whether exponential Euler, which runs beside the scheme on a stiff problem, does much better on these steps."""
    keys = (Key(measured.experiment.steps[-1], scheme=i, norm=len(measured.run.norms) - 1) for i in (0, 1))
    own, control = (measured.errors.sums.get(key) for key in keys)
    if not (survey.stiff and own and control):
        return False
    return bool(np.abs(own.mean).max() > WORSE ** measured.run.norms[0].moment * np.abs(control.mean).max())


def _cut_of(reading: Reading, cut: float) -> float:
    """On swings the steps are short only for the drift, and a solver's residual is that of the noise."""
    return cut if reading.experiment.place == "window" and reading.experiment.noise != "swings" else 0.0


def _on_fbm(read: list[tuple[Reading, Curve]], survey: Survey) -> list[Curve]:
    """Each quantity is read on the finest steps that show it. An error that does not fall counts wherever it shows."""
    curves, finest = [], dict[object, Reading]()
    for reading, curve in read:
        measure, part, eliminated, components = curve.quantity
        is_error = measure in ("error", "distance")
        series = part if curve.place == "finer" else (is_error and measure, part, eliminated, components)
        only_if_flat = part == "worst" or measure == "distance" or (is_error and curve.place == "window")
        on_finest = finest.setdefault(series, reading) is reading
        if curve.role == "superseded" or not (is_flat(curve) or (on_finest and not only_if_flat)):
            continue
        if curve.role == "optional" or is_error or (part == "norm" and curve.place != "finer"):
            curve = replace(curve, role="optional")
        elif part in ("norm", "mean") or eliminated:
            curve = replace(curve, role="supporting")
        if curve.place != "window":
            resolved = survey.resolves(curve.h[0]) or loses_order(reading.measured, survey)
            may_stall = _parted(curve, survey) and (measure == "distance" or not is_flat(curve))
            curve = replace(curve, asymptotic=resolved and not may_stall)
        curves.append(curve)

    # Eliminating h reveals nothing beneath a mean that is already slower.
    if any(curve.quantity[1:3] == ("mean", ()) and at_most(curve) < BELOW_ONE for curve in curves):
        return [replace(each, role="optional") if _is_eliminated_mean(each) else each for each in curves]
    return curves


def _is_eliminated_mean(curve: Curve) -> bool:
    return curve.quantity.part == "mean" and bool(curve.quantity.eliminated)


def _parted(curve: Curve, survey: Survey) -> bool:
    """In a norm, the few paths that have parted outweigh all others."""
    return (curve.quantity.part == "norm" or curve.size > PARTED) and (survey.saturated or survey.sensitive)


def _on_plain_noise(curves: list[Curve], probes: Probes) -> list[Curve]:
    problem, survey = probes.problem, probes.survey
    if multiplier(problem) and any(plain.uses_the_law(curve, problem) for curve in curves):
        curves = [curve for curve in curves if curve.noise != "swings"]
    finest, found = min((curve.h[-1] for curve in curves if curve.place == "whole"), default=0), []
    for curve in curves:
        together = curve.place == "window" or curve.size < PARTED or not survey.sensitive
        if plain.shared_with_fbm(curve, problem):
            found.append(replace(curve, role="optional", asymptotic=together))
        elif curve.place == "whole" and curve.h[-1] == finest and plain.flattens(curve):  # windows have shorter ones
            flaw = f"The {curve} stops falling on the finest steps."
            found.append(replace(curve, role="supporting", flaw=flaw, cure="steps"))
    return found


def _for_weak_error(curves: list[Curve]) -> Iterator[Curve]:
    """Only the mean of g decides. Paths that converge to another equation may reach it later, and withhold a pass."""
    for curve in curves:
        if curve.quantity.part == "mean" and not curve.quantity.components:
            if not curve.flaw:
                yield replace(curve, role="optional")
        elif is_flat(curve) and curve.quantity.part in ("even", "odd"):
            yield replace(curve, asymptotic=False)


def of_study(measured: Measurement, survey: Survey, table: Study | None = None) -> list[Curve]:
    """Where the reference blurs the slope, it is taken from the differences between levels."""
    in_units = len(measured.run.norms) - 1
    study = table or tabulate(measured, survey, norm=in_units)
    error = own_steps(study)
    if study.status in ("diverged", "reference diverged"):
        return [replace(error, cure=_cure_of_divergence(study, survey))]
    if measured.experiment.halved and study.status == "measured" and (error.cure == "reference" or _blurred(error)):
        difference = own_steps(tabulate(measured, survey, norm=in_units, measure="difference"))
        return [replace(difference, quantity=Quantity("difference")), replace(error, role="optional")]
    return [error]


def _beside_the_study(own: list[Curve], others: list[Curve], survey: Survey, *, may_stand_alone: bool) -> list[Curve]:
    """The study gives the claimed norm until finer steps do. It gives the order only if no part of the error can."""
    finer = [curve for curve in others if curve.place != "window" and curve.quantity == Quantity("difference")]
    if any(curve.place == "finer" for curve in finer):
        return [*others, *(replace(curve, role="superseded") for curve in own)]
    if better := next((curve for curve in finer if at_least(curve) > at_least(own[0])), None):
        others = [replace(curve, role="supporting") if curve is better else curve for curve in others]
        return [*others, *(replace(curve, role="superseded") for curve in own)]
    alone = may_stand_alone and not any(curve.quantity.part != "norm" and curve.role != "optional" for curve in others)
    asymptotic = alone and survey.resolves(own[0].h[0]) and not survey.sensitive
    return [
        *others,
        replace(own[0], role="supporting", asymptotic=bool(asymptotic)),
        *(replace(curve, asymptotic=False) for curve in own[1:]),
    ]


def _blurred(curve: Curve) -> bool:
    return curve.fitted().bias > BLURRED


def _cure_of_divergence(study: Study, survey: Survey) -> Remedy | None:
    if study.status == "reference diverged":
        return "steps" if survey.pilot.settled else None
    return "steps" if survey.too_coarse(int(study.steps[study.errors == math.inf].max())) else None


def _failure(measured: Measurement, survey: Survey) -> str:
    """A fault on coarse levels alone, or on plain noise, is only noted."""
    experiment, fault = measured.experiment, measured.errors.faults.get((0, measured.experiment.fine.n))
    if not fault or experiment.noise != "fbm":
        return ""
    if isinstance(fault, Blown) and experiment.place != "window" and survey.too_coarse(experiment.fine.n):
        return ""
    return f"The scheme breaks down on small steps. {_fault_text(measured)}"


def _fault_text(measured: Measurement) -> str:
    """Of the scheme's faults in an experiment other than the study, if any."""
    if not (faults := {n: fault for (scheme, n), fault in measured.errors.faults.items() if scheme == 0}):
        return ""
    first, sizes = faults[min(faults)], [measured.experiment.length / n for n in (min(faults), max(faults))]
    steps = " to ".join(dict.fromkeys(f"{h:.3g}" for h in sizes))
    if isinstance(first, Blown):
        return f"With step size {steps} the scheme is not finite, or far too large, where the reference is finite."
    return f"With step size {steps} the {first}"


def _slowest_components(curves: list[Curve]) -> tuple[Curve, ...]:
    """Of each quantity in each place, the components that could decide either end."""

    def kind(curve: Curve) -> tuple[object, ...]:
        return curve.place, curve.noise, *curve.quantity[:3], curve.role, curve.asymptotic

    kept: dict[int, Curve] = {}
    for _, group in itertools.groupby(sorted(curves, key=kind), kind):
        rates = [(rate(settled(curve), LIKELY**4), at_most(settled(curve)), curve) for curve in group]
        for rank in (lambda row: row[0].low, lambda row: row[0].high, lambda row: row[1], lambda row: -row[2].size):
            best = min(rates, key=rank)[2]
            kept[id(best)] = best
    return tuple(kept.values())


def _scope(study: Measurement, readings: list[Reading], cut: float, *, in_the_limit: bool) -> str:
    """The finest steps, the paths, and the smallest slips that would have shown."""
    experiments = [each.experiment for each in readings]
    whole = [each for each in (study.experiment, *experiments) if each.place != "window" and each.noise == "fbm"]
    finest = min(grid.h.max() for each in whole for grid in (*each.levels, *each.halved))
    screened = [each.source.screened for each in whole if isinstance(each.source, WorstPaths)]
    paths = max([study.paths, *screened, *(each.measured.paths for each in readings if each.experiment in whole)])
    text = f"Checked on {paths:,} paths, down to step size {finest:.2g}"
    if windows := [max(each.fine.h[0], cut) for each in experiments if (each.place, each.noise) == ("window", "fbm")]:
        text += f" ({min(windows):.2g} on short windows)"
    even, odd = (_smallest_slip(readings, part, cut) for part in ("even", "odd"))
    slips = [f"{size:.0e} in the {name}" for name, size in (("drift", even), ("noise", odd)) if size < 1]
    if slips:
        text += f". A relative slip of {' or '.join(slips)} would have shown"
    else:
        text += ". A slip whose effect is below the error on those steps would not have shown"
    return f"{text}." if in_the_limit and windows else f"{text}. {ON_THOSE_STEPS}"


def _smallest_slip(readings: list[Reading], part: Part, cut: float) -> float:
    """In any one component. It shows once it is clear of the floor, and dwarfs the ordinary error on three levels."""
    found = dict[int, float]()
    for reading in (each for each in readings if each.experiment.paired and each.experiment.noise != "swings"):
        errors = [Quantity("error", part, powers) for powers in reading.experiment.eliminations("error")]
        for quantity, column in itertools.product(
            [*errors, Quantity("distance", part)], range(len(reading.norm.blocks))
        ):
            sizes = reading.sizes(quantity, column)
            if sizes and sizes.motion and sizes.h[-1] > _cut_of(reading, cut):
                visible = max(SHOWS * sizes.values[-4:].max(), 2 * sizes.floor.max()) / sizes.motion
                found[column] = min(found.get(column, math.inf), visible)
    return max(found.values(), default=math.inf)
