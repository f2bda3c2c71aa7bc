"""From the measurement of a study to its table of errors, its status and its notes."""

import numpy as np

from harness.base.rounding import DOUBLE, ROUGHEST
from harness.base.values import EPS, Array, frozen
from harness.base.versions import library_versions
from harness.convergence.measurement import Measurement, means
from harness.convergence.precision import precision
from harness.convergence.reference import is_slow
from harness.convergence.run import DIVERGED
from harness.convergence.study import AT_ROUNDING, BLURRED_BY_REFERENCE, Status, Study, with_tails
from harness.convergence.sums import BATCHES, Blown, Key
from harness.convergence.survey import Survey
from harness.engine.threads import one_thread
from harness.equation.problem import channels_of, memory_of, multiplier, parts
from harness.errors import SchemeError, Unsupported
from harness.schemes import SchemeFunction, scheme_name
from harness.schemes.confined_trapezoid import ConfinedTrapezoid
from harness.schemes.scheme import BuiltIn, Outside

ROUNDING_PER_STEP = 2 * EPS  # of the solution's size; also per unit of |A|(T - t0), the condition of e^{At}
EXACT_STIFFNESS = 1e6  # "exact" allows for no more of it, so that no error above 5e-10 of the solution is called so
FALL = 3  # errors that fall on each level, and by so much in all, are not taken for coarse rounding
BLURRED = 0.1  # share of an error that may be the reference's, from which a study with g says so
PRINTED_CLEAR = 3  # last printed digits, that an error must exceed for a slope: their share of it is then under 0.5%
SAFE_DECADES = 200  # a sum of p-th powers keeps its digits while size^p is within 10^±200


def tabulate(measured: Measurement, survey: Survey, scheme: int = 0, norm: int = 0, measure: str = "error") -> Study:
    experiment, problem = measured.experiment, measured.experiment.problem
    with one_thread():
        norm_A = parts(problem).operator.norm
        errors, log_covariance, shifts, tails = _errors(measured, Key(0, measure, scheme=scheme, norm=norm))
        status, notes = _status(measured, survey, scheme, norm, errors)
    notes += _remarks(measured, scheme)
    if is_slow(problem) and status == "measured" and BLURRED < (share := shifts.max()) < np.inf:
        notes.append(
            f"{BLURRED_BY_REFERENCE}: up to {min(share, 1):.0%} of an error may be its "
            "own. A verdict then takes the rate from neighbouring levels."
        )
    study = Study(
        scheme=scheme_name(measured.run.schemes[scheme]),
        status=status,
        steps=np.array(experiment.steps, dtype=np.int64),
        h=frozen(np.array([level.h.max() for level in experiment.levels])),
        errors=frozen(errors),
        log_covariance=frozen(log_covariance),
        reference_shifts=frozen(shifts),
        notes=tuple(notes),
        norm=measured.run.norms[norm].name,
        moment=measured.run.norms[norm].moment,
        paths=measured.paths,
        batches=min(BATCHES, measured.paths),
        seed=measured.seed,
        reference=experiment.reference.name,
        reference_steps=experiment.fine.n,
        uniform=experiment.fine.uniform and all(level.uniform for level in experiment.levels),
        hurst=channels_of(problem).stated,
        alpha=memory_of(problem).least_alpha,
        m=problem.m,
        M=problem.M,
        t0=problem.t0,
        T=problem.T,
        norm_A=norm_A,
        slowest_rate=survey.slowest_rate,
        versions=dict(library_versions()),
    )
    return with_tails(study, tails)


def checked_study(measured: Measurement, survey: Survey) -> Study:
    """The study of the first scheme in the first norm; if that scheme raised, its error is raised."""
    study = tabulate(measured, survey)
    for n in measured.experiment.steps:
        if isinstance(fault := measured.errors.faults.get((0, n)), SchemeError):
            error = SchemeError(*fault.args)
            error.study = study
            raise error from fault.__cause__
    return study


def _errors(measured: Measurement, key: Key) -> tuple[Array, Array, Array, float]:
    """The errors, the covariance of their logarithms, the reference's share of each, and the tails."""
    experiment, found, power = measured.experiment, measured.errors, measured.run.norms[key.norm].moment
    steps, referenced = experiment.steps, key.measure == "error"
    sums = [None if found.reference_fault else found.sums.get(key._replace(steps=n)) for n in steps]
    whole = [i for i, each in enumerate(sums) if each and each.paths == measured.paths]
    errors = np.array([np.inf if isinstance(found.faults.get((key.scheme, n)), Blown) else np.nan for n in steps])
    covariance, tails = np.zeros((len(steps), len(steps))), 1.0
    shifts = np.full(len(steps), np.inf if referenced and experiment.reference.schemes else 0.0)
    if whole:
        errors[whole], covariance[np.ix_(whole, whole)], tails = means([s for i in whole if (s := sums[i])], power)
    for grid in experiment.checks if referenced else ():
        gain = experiment.gain(grid)
        for i in (i for i in whole if errors[i]):
            coarser = np.abs(found.sums[key._replace(steps=steps[i], measure="check")].mean).max() ** (1 / power)
            shifts[i] = abs(coarser / errors[i] - 1) / gain
    return errors, covariance, np.where(np.isnan(shifts), np.inf, shifts), tails


def _remarks(measured: Measurement, scheme: int) -> list[str]:
    reference, notes = measured.experiment.reference, []
    if written := sorted(name for index, name in measured.errors.written if index == scheme):
        notes.append(f"The scheme wrote into {', '.join(written)}; it was given copies.")
    for confined in (each for each in reference.schemes if isinstance(each, ConfinedTrapezoid)):
        notes.append(
            f"The paths come near the edge of the domain of f, {confined.domain}, which explicit steps "
            f"may cross. The reference, {reference.name}, takes implicit steps there."
        )
    if isinstance(own := measured.run.schemes[scheme], BuiltIn) and own.remark:
        notes += filter(None, [own.remark(measured.experiment.problem, measured.experiment.steps[-1])])
    if own in reference.schemes:
        notes.append("The scheme is its own reference: this cannot show that it solves the right equation.")
    return notes


def _status(measured: Measurement, survey: Survey, scheme: int, norm: int, errors: Array) -> tuple[Status, list[str]]:
    experiment, found = measured.experiment, measured.errors
    if blown := found.reference_fault:
        term = blown.cause or ("f or g" if multiplier(experiment.problem) else "f")
        return "reference diverged", [
            f"The reference diverged at t = {blown.time:g}: the solution may blow up or leave the domain of {term} "
            f"there, or {experiment.reference.name} needs more steps than {experiment.fine.n}."
            + f" At those states {term} returns NaN."
            * bool(blown.cause)
        ]
    size, moment = found.sizes[norm], measured.run.norms[norm].moment
    if size and abs(np.log10(size)) * moment > SAFE_DECADES:
        raise Unsupported(
            f"the solution has size {size:.3g}, whose power {moment:g} is too close to "
            "the ends of the float range; rescale the problem"
        )
    faults = {n: found.faults.get((scheme, n)) for n in experiment.steps}
    failures = [f"The {fault}" for fault in faults.values() if isinstance(fault, SchemeError)]
    blown_at = [f"on {n} steps at t = {fault.time:g}" for n, fault in faults.items() if isinstance(fault, Blown)]
    meaning = f"not finite, or over {DIVERGED} times the solution's largest value"
    notes = [*failures, f"The scheme diverged {', '.join(blown_at)} ({meaning})."] if blown_at else failures
    if notes:
        return "raised" if failures else "diverged", notes
    return _against_rounding(measured, survey, measured.run.schemes[scheme], errors, size)


def _against_rounding(
    measured: Measurement, survey: Survey, scheme: SchemeFunction, errors: Array, size: float
) -> tuple[Status, list[str]]:
    experiment, operator = measured.experiment, parts(measured.experiment.problem).operator
    unit, stiffness = ROUNDING_PER_STEP * size, operator.least_norm * experiment.length
    exact = errors <= unit * (experiment.fine.n + min(stiffness, EXACT_STIFFNESS))
    lost = exact | (errors <= unit * stiffness * operator.mixes_rates)
    steps, notes, said = np.array(experiment.steps), [], ""
    suspect = (errors < ROUGHEST * size * steps).any() or isinstance(scheme, Outside)
    if suspect and not exact.all() and not isinstance(scheme, BuiltIn):
        own, printed = precision(scheme, survey, experiment.steps[0], survey.size).relative(survey.size)
        if own > DOUBLE:
            may_be_rounding = errors <= size * (own * (steps + stiffness) + min(printed, ROUGHEST))
            lost |= (errors <= own * size * steps / 4) | may_be_rounding.all()
            # That bound can exceed an ordinary error, which unlike rounding is largest on the fewest steps.
            falls = (np.diff(errors) < 0).all() and errors[0] > FALL * errors[-1]
            exact |= may_be_rounding & (errors[0] <= size * (ROUGHEST + min(printed, ROUGHEST))) & (not falls)
            said = f" It rounds to about {own:.0e} of the solution's size in a step."
        if printed > DOUBLE:
            lost |= errors <= PRINTED_CLEAR * printed * size
            said = (
                f" The scheme's output has few digits: the last is {printed:.0e} of the solution's size. "
                "Small faults cannot show in them, so write all 17."
            )
            notes = [said.strip()]
    if exact.all():
        return "exact", [f"The errors are at rounding level: the scheme is exact on this problem.{said}"]
    if lost.any():
        return "rounding", [AT_ROUNDING + said]
    return "measured", notes
