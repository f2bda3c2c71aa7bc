"""Does the theorem apply to this problem? One table of (A1)-(A4), the start, H and the stiffness."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.base.floats import usual_errors
from harness.base.table import Table
from harness.base.values import number
from harness.equation.operator import as_operator
from harness.equation.problem import Problem, beyond_the_paper, parts, require_paper_form
from harness.equation.start import Gaussian
from harness.errors import BadInput
from harness.exact.a4 import a4_constants
from harness.theory.a4 import DEFAULT_BOUND, INEQUALITIES, Standing, bounds_by_name, standing
from harness.theory.probes import DriftProbes, Probe, noise_bound

Status = Standing | Literal["reported"]

BREAKABLE = ("A1", "A2", "A3", "A4")
ABOUT = "Its assumptions are on the equation, not on the scheme under test."
START_SAMPLES, START_NUMBERS = 4096, 2**22


@dataclass(frozen=True)
class Finding:
    """One row. `witness` is the point (or the time) at which a probe found a violation."""

    assumption: str
    quantity: str
    value: float
    status: Status
    detail: str = ""
    witness: tuple[float, ...] | None = None


@dataclass(frozen=True, repr=False)
class Assumptions:
    findings: tuple[Finding, ...]

    @property
    def violated(self) -> tuple[str, ...]:
        """Those of "A1" to "A4" that were refuted."""
        return tuple(name for name in BREAKABLE if _has(self, name, "violated"))

    def __repr__(self) -> str:
        return f"{findings_table(self)}\n{conclusion(self)}"

    def _repr_html_(self) -> str:
        return findings_table(self).html(after=[conclusion(self)])


def unchecked(found: Assumptions) -> tuple[str, ...]:
    return tuple(name for name in BREAKABLE if _has(found, name, "not checked"))


def _has(found: Assumptions, assumption: str, status: Status) -> bool:
    return any(row.assumption == assumption and row.status == status for row in found.findings)


def conclusion(found: Assumptions) -> str:
    broken = [f"({name})" for name in found.violated] + ["H > 1/2"] * _has(found, "H", "violated")
    if broken:
        return f"The theorem does not apply: the problem breaks {', '.join(broken)}. {ABOUT}"
    found_none = "No violation found of the assumptions in Chen, Shen and Yu's theorem"
    if unchecked(found):
        return f"{found_none}, but {', '.join(f'({name})' for name in unchecked(found))} could not be checked."
    return f"{found_none}. {ABOUT} (A1)-(A3) were tried at sample points, which is no proof."


def beyond_the_theorem(problem: Problem) -> str:
    return f"The paper's theorem does not apply to this equation: {beyond_the_paper(problem)}."


def findings_table(found: Assumptions) -> Table:
    rows = [(row.assumption, row.quantity, row.value, row.status, row.detail) for row in found.findings]
    return Table({"assumption": "", "quantity": "", "value": ".4g", "status": "", "detail": ""}, rows)


@usual_errors
def check_assumptions(problem: Problem, *, L: float = DEFAULT_BOUND, C: float = DEFAULT_BOUND) -> Assumptions:
    """Probe (A1)-(A3), hold (A4) against the bounds L and C, and report the start and the stiffness."""
    require_paper_form(problem, "the paper's theorem")
    L, C = number("L", L, above=0), number("C", C, above=0)
    hurst = Finding("H", "H > 1/2", problem.hurst, "holds" if problem.hurst > 0.5 else "violated")
    findings = [hurst]
    for names, rows in ((("A1", "A2"), _drift(problem)), (("A3",), _noise(problem)), (("A4",), _matrix(problem, L, C))):
        try:
            findings += list(rows)
        except BadInput as error:  # beyond a limit, or f refuses a probe's point: the other checks still count
            findings += [Finding(name, "", math.nan, "not checked", str(error)) for name in names]
    return Assumptions((*findings, *_figures(problem)))


def _drift(problem: Problem) -> Iterator[Finding]:
    if f := problem.linear:
        slope = as_operator(f.C).norm
        yield Finding("A1", "Lipschitz constant of f", slope, "holds", "f is linear")
        yield Finding("A1", "|f(x)|/(1 + |x|)", max(slope, float(np.linalg.norm(f.c))), "holds")
        yield Finding("A2", "derivatives of f", slope, "holds", "f is linear")
        return
    drift = DriftProbes(problem)
    yield _probed("A1", "Lipschitz constant of f", drift.lipschitz())
    yield _probed("A1", "|f(x)|/(1 + |x|)", drift.linear_growth())
    for order in (1, 2, 3):
        probe, exponent = drift.derivative(order)
        yield _probed("A2", f"derivative {order} of f", probe, f"grows like |x|^{exponent:.1f}")


def _noise(problem: Problem) -> Iterator[Finding]:
    probe = noise_bound(problem)
    if parts(problem).diffusion.varies:
        yield _probed("A3", "max |b_i(t)|", probe, variable="t")
    else:
        yield Finding("A3", "max |b_i(t)|", probe.value, "holds", "b is constant")


def _probed(assumption: str, quantity: str, probe: Probe, detail: str = "", variable: str = "x") -> Finding:
    if probe.witness is None:
        return Finding(assumption, quantity, float(probe.value), "no violation found", detail)
    point = f"{variable} = ({', '.join(f'{x:.4g}' for x in probe.witness)})"
    if len(probe.witness) > 4:
        i = int(np.abs(probe.witness).argmax())
        point = f"{variable} with the largest entry {variable}[{i}] = {probe.witness[i]:.4g}"
    detail = f"{probe.how}; witness {point}"
    return Finding(assumption, quantity, float(probe.value), "violated", detail, probe.witness)


def _matrix(problem: Problem, L: float, C: float) -> Iterator[Finding]:
    constants = a4_constants(problem.A, problem.T - problem.t0)
    for name, bound in bounds_by_name(L, C).items():
        quantity = f"{INEQUALITIES[name]} = {bound:g}"
        yield Finding("A4", quantity, getattr(constants, name), *standing(constants, name, bound))


def _figures(problem: Problem) -> Iterator[Finding]:
    A, u0, span = problem.A, problem.u0, problem.T - problem.t0
    detail = "the error constant grows with it"
    if callable(u0):
        samples = max(64, min(START_SAMPLES, START_NUMBERS // problem.m))
        squares = np.square(parts(problem).start.draw(np.random.default_rng(0), samples) @ A.T).sum(axis=1)
        start, detail = squares.mean(), f"± {squares.std() / math.sqrt(samples):.2g} (sampled); {detail}"
    elif isinstance(u0, Gaussian):
        start = np.square(A @ u0.mean).sum() + np.trace(A @ u0.cov @ A.T)
    else:
        start = np.square(A @ u0).sum()
    yield Finding("start", "E|A u0|²", float(start), "reported", detail)
    yield Finding(
        "stiffness",
        "|A|(T - t0)",
        parts(problem).operator.norm * span,
        "reported",
        "the problem is stiff if this is far above 1",
    )
    log_norm = parts(problem).operator.log_norm
    growth = "above 0: e^{At} may stretch a vector" if log_norm > 0 else "at most 0: e^{At} stretches no vector"
    yield Finding("stiffness", "mu[A](T - t0)", log_norm * span, "reported", growth)
