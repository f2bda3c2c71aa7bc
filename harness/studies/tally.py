"""Add up chunks, in their order, and turn the sums into studies."""

import platform
from functools import cache
from importlib import metadata

import numpy as np
from numpy.typing import NDArray

from harness._input import EPS, Array, frozen
from harness.errors import SchemeError, Unsupported
from harness.schemes import scheme_name
from harness.studies.coupled import BATCHES, DIVERGED, ChunkSums, Job, LevelSums
from harness.studies.parallel import Execution, one_thread
from harness.studies.study import EXACT, Status, Study

ROUNDING_PER_STEP = 2 * EPS  # of the solution's size; also per unit of |A|(T - t0), the condition of e^{At}
EXACT_STIFFNESS = 1e6  # "exact" allows for no more of it, so that no error above 5e-10 of the solution is called so
SAFE_DECADES = 200  # a sum of p-th powers keeps its digits while size^p is within 10^±200

Flags = NDArray[np.bool_]


class Tally:
    """A study that can be given more paths. The first n paths are always those of a study of n paths."""

    def __init__(self, job: Job, execution: Execution) -> None:
        self.job, self.progress, self._run = job, execution.progress, execution.runner(job)
        self.paths = 0
        self.levels = [[LevelSums() for _ in job.plan.levels] for _ in job.schemes]
        self.sizes = np.zeros(len(job.norms))
        self.reference_diverged_at: float | None = None

    def extend(self, paths: int) -> None:
        chunk = self.job.plan.chunk
        assert self.paths % chunk == 0
        starts = range(self.paths, paths, chunk)
        if self.progress:
            self.progress(self.paths, paths)
        for sums in self._run((start // chunk, min(chunk, paths - start)) for start in starts):
            self._add(sums)
            self.paths = min(paths, self.paths + chunk)
            if self.progress:
                self.progress(self.paths, paths)

    def _add(self, sums: ChunkSums) -> None:
        if sums.reference_diverged_at is not None:
            self.reference_diverged_at = _earlier(self.reference_diverged_at, sums.reference_diverged_at)
            return
        self.sizes = np.maximum(self.sizes, sums.sizes)
        for totals, parts in zip(self.levels, sums.levels, strict=True):
            for total, part in zip(totals, parts, strict=True):
                total.diverged_at = _earlier(total.diverged_at, part.diverged_at)
                total.failure = total.failure or part.failure
                total.written |= part.written
                if not total.batches:
                    total.batches = [np.zeros((BATCHES, rows.shape[1])) for rows in part.batches]
                    total.against_check = [np.zeros_like(row) for row in part.against_check]
                for batches, rows in zip(total.batches, part.batches, strict=False):
                    batches[(self.paths + np.arange(len(rows))) % BATCHES] += rows
                for row, more in zip(total.against_check, part.against_check, strict=False):
                    row += more

    def checked_study(self) -> Study:
        """The study of the first scheme in the first norm; if that scheme raised, its error is raised."""
        study = self.study()
        if failure := next((level.failure for level in self.levels[0] if level.failure), None):
            error = SchemeError(*failure.args)
            error.study = study
            raise error from failure.__cause__
        return study

    def study(self, scheme: int = 0, norm: int = 0) -> Study:
        plan, problem, measure = self.job.plan, self.job.plan.problem, self.job.norms[norm]
        if self.sizes[norm] and abs(np.log10(self.sizes[norm])) * measure.moment > SAFE_DECADES:
            raise Unsupported(
                f"the solution has size {self.sizes[norm]:.3g}, whose power {measure.moment:g} is too close to "
                "the ends of the float range; rescale the problem"
            )
        with one_thread():
            errors, log_covariance, shifts = self._estimates(self.levels[scheme], norm)
            norm_A = float(np.linalg.norm(problem.A, 2))
        unit, stiffness = ROUNDING_PER_STEP * self.sizes[norm], norm_A * (problem.T - problem.t0)
        exact = errors <= unit * (plan.fine.n + min(stiffness, EXACT_STIFFNESS))
        # In a triangular A, rounding a fast rate cannot move a slow one.
        mixes_rates = np.triu(problem.A, 1).any() and np.tril(problem.A, -1).any()
        status, notes = self._status(self.levels[scheme], exact, exact | (errors <= unit * stiffness * mixes_rates))
        if written := set().union(*(level.written for level in self.levels[scheme])):
            notes.append(f"The scheme wrote into {', '.join(sorted(written))}; it was given copies.")
        if self.job.schemes[scheme] is plan.reference:
            notes.append("The scheme is its own reference: this cannot show that it solves the right equation.")
        return Study(
            scheme=scheme_name(self.job.schemes[scheme]),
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
            seed=self.job.seed,
            reference=scheme_name(plan.reference) if plan.reference else EXACT,
            reference_steps=plan.fine.n,
            uniform=plan.fine.uniform and all(level.uniform for level in plan.levels),
            hurst=problem.hurst,
            m=problem.m,
            M=problem.M,
            t0=problem.t0,
            T=problem.T,
            norm_A=norm_A,
            slowest_rate=plan.slowest_rate,
            versions=dict(library_versions()),
        )

    def _estimates(self, levels: list[LevelSums], norm: int) -> tuple[Array, Array, Array]:
        """Errors, the covariance of their logarithms by the delta method, and the reference's share."""
        plan, p = self.job.plan, self.job.norms[norm].moment
        counts = (self.paths - np.arange(BATCHES) + BATCHES - 1) // BATCHES
        shares = counts / self.paths
        errors, influence = np.full(len(levels), np.nan), np.zeros((len(levels), BATCHES))
        shifts = np.full(len(levels), np.inf if plan.reference else 0.0)
        for i, level in enumerate(levels):
            if level.diverged_at is not None:
                errors[i] = np.inf
            if level.diverged_at is not None or level.failure or self.reference_diverged_at is not None:
                continue
            worst = level.batches[norm][:, np.abs(level.batches[norm].sum(axis=0)).argmax()]
            errors[i] = abs(worst.sum() / self.paths) ** (1 / p)
            if errors[i]:
                influence[i] = (worst / worst.sum() - shares) / p
                if plan.check:  # the reference's effect falls at least like the root of its step
                    coarser = (np.abs(level.against_check[norm]).max() / self.paths) ** (1 / p)
                    shifts[i] = abs(coarser / errors[i] - 1) / ((plan.fine.n / plan.check.n) ** 0.5 - 1)
        return (
            errors,
            influence @ influence.T / (1 - shares @ shares),
            np.where(np.isnan(shifts), np.inf, shifts),
        )

    def _status(self, levels: list[LevelSums], exact: Flags, at_rounding: Flags) -> tuple[Status, list[str]]:
        if self.reference_diverged_at is not None:
            return "reference diverged", [
                f"The reference diverged at t = {self.reference_diverged_at:g}: the solution may blow up, f may "
                "return NaN there, or the reference needs more steps."
            ]
        failures = [f"The {level.failure}" for level in levels if level.failure]
        divergences = [
            f"on {grid.n} steps at t = {level.diverged_at:g}"
            for level, grid in zip(levels, self.job.plan.levels, strict=True)
            if level.diverged_at is not None
        ]
        meaning = f"not finite, or over {DIVERGED} times the solution's largest value"
        notes = [*failures, f"The scheme diverged {', '.join(divergences)} ({meaning})."] if divergences else failures
        if notes:
            return "raised" if failures else "diverged", notes
        if exact.all():
            return "exact", ["The errors are at rounding level: the scheme is exact on this problem."]
        if at_rounding.any():
            return "rounding", ["Some errors are at rounding level, so a slope would mean nothing."]
        return "measured", []


def _earlier(*times: float | None) -> float | None:
    return min((t for t in times if t is not None), default=None)


@cache
def library_versions() -> tuple[tuple[str, str], ...]:
    libraries = [(name, metadata.version(name)) for name in ("fbm-harness", "numpy", "scipy", "mpmath", "numba")]
    return ("python", platform.python_version()), *libraries
