"""Add up chunks, in their order, and turn the sums into studies."""

from collections.abc import Sequence

import numpy as np

from harness.base.rounding import DOUBLE, ROUGHEST
from harness.base.values import EPS, Array, frozen
from harness.base.versions import library_versions
from harness.engine.loop import Engine
from harness.engine.threads import one_thread
from harness.engine.workers import Execution
from harness.equation.problem import channels_of, multiplier, parts
from harness.errors import SchemeError, Unsupported
from harness.schemes import scheme_name
from harness.schemes.confined_trapezoid import ConfinedTrapezoid
from harness.schemes.scheme import BuiltIn, Outside
from harness.studies.coupled import DIVERGED, Job
from harness.studies.precision import Precision, precision
from harness.studies.study import Status, Study, with_tails
from harness.studies.sums import BATCHES, Blown, Level, Raised, Summed, Sums, added
from harness.studies.survey import Survey

ROUNDING_PER_STEP = 2 * EPS  # of the solution's size; also per unit of |A|(T - t0), the condition of e^{At}
EXACT_STIFFNESS = 1e6  # "exact" allows for no more of it, so that no error above 5e-10 of the solution is called so
BLURRED = 0.1  # share of an error that may be the reference's, from which a study with g says so
PRINTED_CLEAR = 3  # last printed digits, that an error must exceed for a slope: their share of it is then under 0.5%
SAFE_DECADES = 200  # a sum of p-th powers keeps its digits while size^p is within 10^±200


class Tally:
    """A study that can be given more paths."""

    def __init__(self, job: Job, seed: int, execution: Execution) -> None:
        self.job, self.seed, self._operator = job, seed, parts(job.plan.problem).operator
        self._engine = Engine(job, self._add, np.random.SeedSequence(seed), job.plan.chunks, execution)
        self.extend = self._engine.extend
        self._precisions: dict[int, Precision] = {}

    @property
    def paths(self) -> int:
        return self._engine.paths

    def _add(self, part: Sums | Blown) -> None:
        self.total: Sums | Blown = added(self.total, part, self.paths) if self.paths else part

    def diverged(self) -> int:
        """The most steps on which the reference, or every scheme, diverged; 0 if they did on none."""
        plan = self.job.plan
        if isinstance(self.total, Blown):
            return plan.fine.n
        rows = zip(plan.levels, *self.total.levels, strict=True)
        return max((grid.n for grid, *levels in rows if all(isinstance(each, Blown) for each in levels)), default=0)

    def checked_study(self) -> Study:
        """The study of the first scheme in the first norm; if that scheme raised, its error is raised."""
        study = self.study()
        for level in self.total.levels[0] if isinstance(self.total, Sums) else []:
            if isinstance(level, Raised):
                error = SchemeError(*level.error.args)
                error.study = study
                raise error from level.error.__cause__
        return study

    def study(self, scheme: int = 0, norm: int = 0) -> Study:
        plan, problem, measure = self.job.plan, self.job.plan.problem, self.job.norms[norm]
        with one_thread():
            norm_A = self._operator.norm
            levels = self.total.levels[scheme] if isinstance(self.total, Sums) else [None] * len(plan.levels)
            errors, log_covariance, shifts, tails = self._estimates(levels, norm)
            status, notes = self._status(scheme, norm, errors)
        if isinstance(self.total, Sums) and (written := self.total.written[scheme]):
            notes.append(f"The scheme wrote into {', '.join(sorted(written))}; it was given copies.")
        for reference in plan.reference.schemes:
            if isinstance(reference, ConfinedTrapezoid):
                notes.append(
                    f"The paths come near the edge of the domain of f, {reference.domain}, which explicit steps "
                    f"may cross. The reference, {plan.reference.name}, takes implicit steps there."
                )
        if self.job.rows[scheme] in plan.reference.schemes:
            notes.append("The scheme is its own reference: this cannot show that it solves the right equation.")
        if multiplier(problem) and status == "measured" and plan.checks and BLURRED < (share := shifts.max()) < np.inf:
            notes.append(
                f"The reference is not much better than the scheme: up to {min(share, 1):.0%} of an error may be its "
                "own. A verdict then takes the rate from neighbouring levels."
            )
        study = Study(
            scheme=scheme_name(self.job.rows[scheme]),
            status=status,
            steps=np.array([level.n for level in plan.levels], dtype=np.int64),
            h=frozen(np.array([level.h.max() for level in plan.levels])),
            errors=frozen(errors),
            log_covariance=frozen(log_covariance),
            reference_shifts=frozen(shifts),
            notes=tuple(notes),
            norm=measure.name,
            moment=measure.moment,
            paths=self.paths,
            batches=min(BATCHES, self.paths),
            seed=self.seed,
            reference=plan.reference.name,
            reference_steps=plan.fine.n,
            uniform=plan.fine.uniform and all(level.uniform for level in plan.levels),
            hurst=channels_of(problem).stated,
            m=problem.m,
            M=problem.M,
            t0=problem.t0,
            T=problem.T,
            norm_A=norm_A,
            slowest_rate=plan.slowest_rate,
            versions=dict(library_versions()),
        )
        return with_tails(study, tails)

    def _estimates(self, levels: Sequence[Level | None], norm: int) -> tuple[Array, Array, Array, float]:
        """Errors, the covariance of their logarithms by the delta method, the reference's share, and the tails."""
        plan, p = self.job.plan, self.job.norms[norm].moment
        counts = (self.paths - np.arange(BATCHES) + BATCHES - 1) // BATCHES
        shares = counts / self.paths
        errors, influence = np.full(len(levels), np.nan), np.zeros((len(levels), BATCHES))
        shifts = np.full(len(levels), np.inf if plan.reference.schemes else 0.0)
        tails = 1.0
        for i, level in enumerate(levels):
            if isinstance(level, Blown):
                errors[i] = np.inf
            if not isinstance(level, Summed):
                continue
            column = np.abs(level.batches[norm].sum(axis=0)).argmax()
            worst = level.batches[norm][:, column]
            errors[i] = abs(worst.sum() / self.paths) ** (1 / p)
            if errors[i]:
                influence[i] = (worst / worst.sum() - shares) / p
                tails = max(tails, self.paths * float(level.lengths[norm][column] / level.masses[norm][column]) ** 2)
                for grid, totals in zip(plan.checks, level.against_checks[norm], strict=True):
                    coarser = (np.abs(totals).max() / self.paths) ** (1 / p)
                    shifts[i] = abs(coarser / errors[i] - 1) / ((plan.fine.n / grid.n) ** plan.reference.rate - 1)
        return (
            errors,
            influence @ influence.T / (1 - shares @ shares),
            np.where(np.isnan(shifts), np.inf, shifts),
            tails,
        )

    def _status(self, scheme: int, norm: int, errors: Array) -> tuple[Status, list[str]]:
        plan, total = self.job.plan, self.total
        if isinstance(total, Blown):
            return "reference diverged", [
                f"The reference diverged at t = {total.time:g}: the solution may blow up or leave the domain of f "
                f"there, or {plan.reference.name} needs more steps than {plan.fine.n}."
            ]
        size, moment, levels = total.sizes[norm], self.job.norms[norm].moment, total.levels[scheme]
        if size and abs(np.log10(size)) * moment > SAFE_DECADES:
            raise Unsupported(
                f"the solution has size {size:.3g}, whose power {moment:g} is too close to "
                "the ends of the float range; rescale the problem"
            )
        failures = [f"The {level.error}" for level in levels if isinstance(level, Raised)]
        divergences = [
            f"on {grid.n} steps at t = {level.time:g}"
            for level, grid in zip(levels, plan.levels, strict=True)
            if isinstance(level, Blown)
        ]
        meaning = f"not finite, or over {DIVERGED} times the solution's largest value"
        notes = [*failures, f"The scheme diverged {', '.join(divergences)} ({meaning})."] if divergences else failures
        if notes:
            return "raised" if failures else "diverged", notes
        unit, stiffness = ROUNDING_PER_STEP * size, self._operator.least_norm * (plan.problem.T - plan.problem.t0)
        exact = errors <= unit * (plan.fine.n + min(stiffness, EXACT_STIFFNESS))
        lost, said = exact | (errors <= unit * stiffness * self._operator.mixes_rates), ""
        steps = np.array([grid.n for grid in plan.levels])
        suspect = (errors < ROUGHEST * size * steps).any() or isinstance(self.job.rows[scheme], Outside)
        if suspect and not exact.all():
            own, printed = (float(shares.max(initial=0)) for shares in self._precision(scheme))
            if own > DOUBLE:
                exact |= errors <= size * (own * (steps + stiffness) + min(printed, ROUGHEST))
                lost |= errors <= own * size * steps / 4
                said = f" It rounds to about {own:.0e} in a step."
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
            return "rounding", [f"Some errors are at rounding level, so a slope would mean nothing.{said}"]
        return "measured", notes

    def _precision(self, scheme: int) -> Precision:
        """As shares of each component's size."""
        function, plan = self.job.rows[scheme], self.job.plan
        if isinstance(function, BuiltIn):
            return Precision(np.array([EPS]), np.zeros(1))
        if (key := id(function)) not in self._precisions:
            size = (survey := Survey(plan.problem)).size
            found = precision(function, survey, plan.levels[0].n, size)
            self._precisions[key] = Precision(*(each[size > 0] / size[size > 0] for each in found))
        return self._precisions[key]
