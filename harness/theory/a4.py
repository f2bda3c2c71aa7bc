"""The three inequalities of (A4)."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal

from harness.base.values import number
from harness.errors import Unsupported
from harness.exact.a4 import A4Constants

DEFAULT_BOUND = 10.0  # for L and C where none is stated: "not too large", ten times what a Laplacian needs
ACCURACY = 1e-8  # of the constants; a bound is not called broken by less

Standing = Literal["holds", "no violation found", "violated", "not checked"]

INEQUALITIES = {
    "smoothing": "t|A e^{At}| <= L",
    "phi": "|phi1(At)| <= L",
    "growth": "e^{mu[A] t} <= C",
}


def bounds_by_name(L: float, C: float) -> dict[str, float]:
    L, C = number("L", L, above=0), number("C", C, above=0)
    return {"smoothing": L, "phi": L, "growth": C}


def breaches(constants: A4Constants, L: float, C: float) -> dict[str, str]:
    """For each inequality that is proved to fail: by how much, and when. If one only seems to, it raises."""
    found, undecided = {}, []
    for name, bound in bounds_by_name(L, C).items():
        (status, evidence), value = standing(constants, name, bound), getattr(constants, name)
        claim = f"{INEQUALITIES[name]} = {bound:.6g}"
        if status == "violated":
            cause = f" (mu[A] = {constants.log_norm:.6g})" if name == "growth" else ""
            found[name] = (
                f"{claim} is exceeded {value / bound:.4g} times: it reaches {value:.6g} "
                f"at t = {getattr(constants, name + '_time'):.4g}{cause}. That is proved."
            )
        elif status == "not checked":
            undecided.append(f"(A4) cannot be decided for {claim}: {evidence}")
    if undecided and not found:
        raise Unsupported(undecided[0])
    return found


def standing(constants: A4Constants, name: str, bound: float) -> tuple[Standing, str]:
    """Whether one inequality holds, and the evidence."""
    value, (low, high) = getattr(constants, name), getattr(constants.bounds, name)
    time, again = f"t = {getattr(constants, name + '_time'):.4g}", getattr(constants.by_mpmath, name)
    both = "too large for mpmath" if math.isnan(again) else f"{value:.10g} by ball arithmetic, {again:.10g} by mpmath"
    if low > bound * (1 + ACCURACY):
        return "violated", f"proved: at least {_rounded(low, ROUND_FLOOR)} at {time}; {both}"
    if high <= bound * (1 + ACCURACY):
        return "holds", f"proved: at most {_rounded(high, ROUND_CEILING)}; largest at {time}; {both}"
    if value <= bound * (1 + ACCURACY):
        return "no violation found", f"by a scan; largest at {time}; {both}"
    return "not checked", f"it seems to reach {value:.6g} at {time}, but rounding leaves that unproved"


def _rounded(value: float, way: str) -> str:
    return f"{float(Context(prec=6, rounding=way).create_decimal(value)):.6g}"
