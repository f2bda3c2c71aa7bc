"""The result of a study, and how it is put into words."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from harness.base.table import Table
from harness.base.values import Array, number
from harness.convergence.curve import PLACES, Curve, Remedy, flat_below, same_fields
from harness.convergence.estimate import Estimate, Evidence, Interval, at_most, estimate, settled
from harness.convergence.reference import EXACT
from harness.equation.channels import hurst_text

LIGHT_TAILS = 8  # of E x² / (E|x|)²; the square of a normal has 3
TAIL_PATHS = 4  # beyond that, an interval needs so many paths times the square of that ratio
FEWEST_PATHS = 128  # the intervals' coverage has been measured from here on
NOISIEST = 0.1  # relative standard error of an error, beyond which its logarithm is far from normal
LARGEST_SHIFT = 0.25  # share of an error that may be the reference's, for the estimate of that share to hold
UNRESOLVED = 0.5  # finest h times the slowest rate, beyond which a correct scheme may stall too
KNOWN = "the known value"  # of an expectation, in place of a reference
HEAVY_TAILS = "The tails of the error are heavy"
BLURRED_BY_REFERENCE = "The reference is not much better than the scheme"
AT_ROUNDING = "Some errors are at rounding level, so a slope would mean nothing."
ON_THOSE_STEPS = "The order is that of the steps that were run."

Status = Literal["measured", "exact", "rounding", "unresolved", "diverged", "reference diverged", "raised"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """The errors of one scheme on several levels that share one noise. Arrays run over the levels.

    Only the status "measured" has an order; otherwise `order` is NaN and `notes` says why.
    """

    scheme: str
    status: Status
    steps: NDArray[np.int64]
    h: Array
    """The largest step."""
    errors: Array
    log_covariance: Array
    """The sampling covariance of the log errors, (levels, levels)."""
    reference_shifts: Array
    """The estimated share of each error that is the reference's own; inf if it could not be estimated."""
    notes: tuple[str, ...]
    norm: str
    moment: float
    paths: int
    batches: int
    seed: int
    reference: str
    reference_steps: int
    uniform: bool
    hurst: Any
    """A float if all channels share it, else a tuple."""
    alpha: float | None = None
    """The least of the kernels', if the equation has any."""
    time_steps: int | None = None
    """In a study in space, those of every run. Its `steps` are then the sizes m, and `h` is 1/m."""
    m: int
    M: int
    t0: float
    T: float
    norm_A: float
    slowest_rate: float
    versions: dict[str, str]
    diagnosis: str = field(default="", compare=False)
    """From an assertion that failed: which experiment and component showed it, and what that usually means."""
    _tails: float = field(default=1.0, compare=False)  # E x² / (E|x|)², for the x whose mean is an error's power
    _evidence: Evidence | None = field(default=None, compare=False)  # from a verdict or `find_order`

    @property
    def standard_errors(self) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(self.errors * np.sqrt(np.diag(self.log_covariance)))

    @property
    def order(self) -> float:
        """The least-squares slope of log error against log h."""
        return curve(self).fitted().value

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `order`, which allows for the correlation between the levels.

        It is NaN where the tails of the error are too heavy for it; `notes` then says so.
        """
        fitted = curve(self).fitted()
        half_width = fitted.half_width(1 - number("level", level, 0, 1))
        if self.status != "measured" or paths_for_tails(self) > self.paths:
            return math.nan, math.nan
        return fitted.value - half_width, fitted.value + half_width

    @property
    def local_orders(self) -> Array:
        """The slopes from each level to the next."""
        return np.array([slope.value for slope in curve(self).local()])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and same_fields(self, other)

    def __repr__(self) -> str:
        rates = [str(rate_table(self))] if has_rates(self) else []
        return "\n".join([heading(self), str(error_table(self)), summary(self), *rates, *remarks(self)])

    def _repr_html_(self) -> str:
        rates = rate_table(self).html() if has_rates(self) else ""
        return error_table(self).html(before=[heading(self)], after=[summary(self), *remarks(self)]) + rates


def paths_for_tails(study: Study) -> float:
    """From so many paths on, the sampled errors are near enough to normal for an interval."""
    return TAIL_PATHS * study._tails**2 if study._tails > LIGHT_TAILS else 0.0


def with_tails(study: Study, tails: float) -> Study:
    study = replace(study, _tails=tails)
    if study.status != "measured" or paths_for_tails(study) <= study.paths:
        return study
    note = (
        f"{HEAVY_TAILS}: about {study.paths / tails:.0f} of the {study.paths} paths carry it, "
        "so no interval is given and the standard errors may be too small."
    )
    return replace(study, notes=(*study.notes, note))


def with_evidence(study: Study, evidence: Evidence) -> Study:
    return replace(study, _evidence=evidence)


def gathered_evidence(study: Study) -> Evidence | None:
    """That of a verdict or of `find_order`; a plain study has none."""
    return study._evidence


def evidence_of(study: Study) -> Evidence:
    """That of all experiments, if the study is from a verdict or `find_order`; else that of its own steps."""
    scope = f"Checked on {study.paths:,} paths, down to step size {study.h[-1]:.2g}. {ON_THOSE_STEPS}"
    return study._evidence or Evidence((own_steps(study),), scope=scope)


def estimate_of(study: Study, alpha: float) -> Estimate:
    """An exact scheme has the order inf, unless another experiment finds an error. One that diverges has -inf."""
    found = estimate(evidence := evidence_of(study), alpha)
    if study.status == "exact" and evidence.complete and found.interval.high == math.inf and not found.slowest:
        return Estimate(math.inf, Interval(math.inf, math.inf), None, [])
    if study.status == "diverged" and not any(each.cure for each in evidence.curves if each.is_the_study):
        return Estimate(-math.inf, Interval(-math.inf, -math.inf), None, [])
    return found


def curve(study: Study) -> Curve:
    """Its slopes are NaN unless the study was measured."""
    return Curve(
        h=study.h,
        log_errors=np.log(study.errors) if study.status == "measured" else np.full(len(study.h), np.nan),
        covariance=study.log_covariance,
        shifts=study.reference_shifts,
        degrees_of_freedom=study.batches - 1,
        length=study.T - study.t0,
        flat=flat_below(study.alpha, study.hurst),
    )


def own_steps(study: Study) -> Curve:
    """Its curve, with whatever makes that unfit for an estimate."""
    flaw, cure = _flaw(study)
    return replace(curve(study), flaw=flaw, cure=cure, asymptotic=bool(study.h[-1] * study.slowest_rate <= UNRESOLVED))


def _flaw(study: Study) -> tuple[str, Remedy | None]:
    notes = " ".join(study.notes)
    if study.status == "exact":
        return f"{notes} To measure an order, put part of the drift in f.", None
    if study.status == "rounding":
        return f"{notes} Use {'smaller sizes' if study.time_steps else 'coarser steps'}.", None
    if study.status != "measured":
        return notes, "paths" if study.status == "unresolved" else None
    if study.paths < FEWEST_PATHS:
        return f"With {study.paths} paths the interval is not reliable. Use at least {FEWEST_PATHS} paths.", "paths"
    if len(study.steps) < 3:
        return "Two levels cannot show whether the slope has settled. Use three or more.", None
    if (needed := paths_for_tails(study)) > study.paths:
        return f"The tails of the error are too heavy for an interval. Use at least {round_up(needed)} paths.", "paths"
    if (noise := math.sqrt(np.diag(study.log_covariance).max())) > NOISIEST:
        return (
            f"An error is lost in the sampling noise: its standard error is {noise:.0%} of it, and a verdict needs "
            f"{NOISIEST:.0%}. Use at least {round_up(study.paths * (noise / NOISIEST) ** 2)} paths."
        ), "paths"
    if (shift := study.reference_shifts.max()) > LARGEST_SHIFT:
        effect = f"about {shift:.0%} of an error is its own" if shift < 10 else "its own error cannot be told apart"
        return f"The reference is too coarse: {effect}. {finer_reference(study)}", "reference"
    return "", None


def finer_reference(study: Study) -> str:
    if study.time_steps:
        return f"Use a larger reference_size than {study.reference_steps}, or more steps than {study.time_steps}."
    return f"Use a finer reference, such as reference_steps={4 * study.reference_steps}."


def round_up(size: float) -> int:
    return int(2 ** math.ceil(math.log2(size)))


def order_text(study: Study, alpha: float) -> str:
    """The estimate, in a sentence."""
    order, (low, high), slowest, _ = estimate_of(study, alpha)
    if math.isinf(order):
        return evidence_of(study).failure or " ".join(study.notes)
    if not slowest:
        return "No order could be measured."
    where = step_range(study) if slowest.is_the_study or study.time_steps else PLACES[slowest.place]
    where += f", with {slowest.scheme} standing in" * bool(slowest.scheme)
    if math.isinf(low) and math.isinf(high):
        return f"The slope is {order:z.3f} on {where}, but that gives no interval for the order."
    bounds = f"at most {high:z.3f}" if math.isinf(low) else f"at least {low:z.3f}"
    if math.isfinite(low) and math.isfinite(high):
        bounds = f"in [{low:z.3f}, {high:z.3f}]"
    return f"Measured {order:z.3f} on {where}: the order is {bounds}. {odds(alpha)}"


def odds(alpha: float) -> str:
    return f"By chance, such an interval misses the order about once in {1 / alpha:,.7g} runs."


def measured_text(study: Study, alpha: float) -> tuple[str, str]:
    """The order and its interval, for a table."""
    order, (low, high), *_ = estimate_of(study, alpha)
    if math.isfinite(order):
        return f"{order:z.3f}", f"[{low:z.3f}, {high:z.3f}]" if math.isfinite(low) or math.isfinite(high) else ""
    return "no order" if evidence_of(study).failure or study.status == "measured" else study.status, ""


def heading(study: Study) -> str:
    norm = "weak error" if study.norm == "weak" else f"{study.norm} norm in L^{study.moment:g}"
    reference = study.reference
    if study.time_steps:
        reference += f" at the size {study.reference_steps}, on {study.time_steps} steps"
    elif not reference.startswith((EXACT, KNOWN)):
        reference += f" on {study.reference_steps} steps"
    kernel = f", alpha = {study.alpha:g}" if study.alpha else ""
    settings = f"{norm}, H = {hurst_text(study.hurst)}{kernel}, {study.paths} paths, seed {study.seed}"
    return f"{study.scheme} against {reference}; {settings}"


def error_table(study: Study) -> Table:
    levels = {"steps": ("d", study.steps), "h": (".4g", study.h), "h|A|": (".3g", study.h * study.norm_A)}
    columns = {
        **({"m": levels["steps"]} if study.time_steps else levels),
        "error": (".4e", study.errors),
        "standard error": (".1e", study.standard_errors),
        "slope": (".3f", np.append(math.nan, study.local_orders)),
    }
    rows = zip(*(column.tolist() for _, column in columns.values()), strict=True)
    return Table({name: spec for name, (spec, _) in columns.items()}, list(rows))


def has_rates(study: Study) -> bool:
    return not study.time_steps and any(not each.is_the_study for each in evidence_of(study).curves)


def rate_table(study: Study) -> Table:
    """For each place and part, the curve whose slope is most surely low."""
    slowest: dict[tuple[int, str], Curve] = {}
    for each in sorted(map(settled, evidence_of(study).curves), key=at_most, reverse=True):
        if not each.flaw and each.role != "superseded":
            slowest[list(PLACES).index(each.place), each.quantity.part] = each
    rows = [
        (PLACES[each.place], str(each), each.length, each.h[-1], slope.value, slope.half_width(0.05) + slope.bias)
        for _, each in sorted(slowest.items())
        for slope in [each.fitted()]
    ]
    return Table({"on": "", "quantity": "", "length": ".3g", "finest h": ".3g", "slope": "z.3f", "±95%": ".3f"}, rows)


def remarks(study: Study) -> list[str]:
    return [*study.notes, *([study.diagnosis] if study.diagnosis else [])]


def summary(study: Study) -> str:
    if study.status != "measured":
        return f"{study.status}: no order is fitted"
    if study.time_steps:  # on so few modes the slope is precise, but not yet the order
        flaw = next(iter(evidence_of(study).curves)).flaw
        return f"slope {study.order:.3f} against log m. {flaw or order_text(study, 1e-6)}"
    low, high = study.interval()
    interval = "no interval" if math.isnan(low) else f"95% interval [{low:.3f}, {high:.3f}]"
    return f"{slope_word(study)} {study.order:.3f}, {interval}, for {step_range(study)}"


def slope_word(study: Study) -> str:
    """Beside other experiments, the study's slope is not the order."""
    return "slope" if has_rates(study) or study.time_steps else "order"


def step_range(study: Study) -> str:
    if study.time_steps:
        return f"the sizes {study.steps[0]} to {study.steps[-1]}"
    stiffness = study.h * study.norm_A
    stiff = f" (h|A| from {stiffness[0]:.3g} to {stiffness[-1]:.3g})" if study.norm_A else ""
    return f"{study.steps[0]} to {study.steps[-1]} steps{stiff}"
