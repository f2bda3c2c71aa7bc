"""The three inequalities of (A4)."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal

from harness.base.values import number
from harness.exact.a4 import A4Constants

DEFAULT_BOUND = 10.0  # for L and C where none is stated: "not too large", ten times what a Laplacian needs
ACCURACY = 1e-8  # of the constants; a bound is not called broken by less

Standing = Literal["holds", "no violation found", "violated"]

INEQUALITIES = {
    "smoothing": "t|A e^{At}| <= L",
    "phi": "|phi1(At)| <= L",
    "growth": "e^{mu[A] t} <= C",
}


def breaches(constants: A4Constants, L: float, C: float) -> dict[str, str]:
    """For each inequality that is proved to fail: by how much, and when."""
    L, C = number("L", L, above=0), number("C", C, above=0)
    found = {}
    for name, inequality in INEQUALITIES.items():
        value, bound = getattr(constants, name), C if name == "growth" else L
        if getattr(constants.bounds, name).low > bound * (1 + ACCURACY):
            cause = f" (mu[A] = {constants.log_norm:.6g})" if name == "growth" else ""
            found[name] = (
                f"{inequality} = {bound:.6g} is exceeded {value / bound:.4g} times: it reaches {value:.6g} "
                f"at t = {getattr(constants, name + '_time'):.4g}{cause}. That is proved."
            )
    return found


def standing(constants: A4Constants, name: str, bound: float) -> tuple[Standing, str]:
    """Whether one inequality holds, and the evidence."""
    (low, high), time = getattr(constants.bounds, name), f"t = {getattr(constants, name + '_time'):.4g}"
    if low > bound * (1 + ACCURACY):
        return "violated", f"proved: at least {_rounded(low, ROUND_FLOOR)} at {time}"
    if high <= bound * (1 + ACCURACY):
        return "holds", f"proved: at most {_rounded(high, ROUND_CEILING)}; largest at {time}"
    return "no violation found", f"by a scan; largest at {time}"


def _rounded(value: float, way: str) -> str:
    return f"{float(Context(prec=6, rounding=way).create_decimal(value)):.6g}"
