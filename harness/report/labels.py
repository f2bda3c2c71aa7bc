"""Identifiers as words and mathematics, for Matplotlib."""

import re
from collections.abc import Callable

from harness.report.text import printable

NAMES = "Euler Heun Milstein Adams Laplacian Ornstein Uhlenbeck Jordan Allen Cahn Crank Nicolson CIR 2D"
PHRASES = {
    "scalar_sin": "the scalar equation with a sine",
    "exponential_euler_increment": r"exponential Euler with $\Delta B$",
    "ornstein_uhlenbeck": "Ornstein\N{EN DASH}Uhlenbeck",
    "allen_cahn": "Allen\N{EN DASH}Cahn",
    "paper": "the paper's set-up",
    "all_hurst": "all $H$",
    "compare": "schemes compared",
    "limit": "the limit of the error",
}


def words(identifier: str, *, mathematics: bool = True) -> str:
    """Without `mathematics` it is plain text, and not for Matplotlib."""
    if identifier in PHRASES and (mathematics or "$" not in PHRASES[identifier]):
        return PHRASES[identifier]
    names = {name.lower(): name for name in NAMES.split()}
    text = " ".join(names.get(word, word) for word in printable(identifier).split("_")).strip()
    return (text.replace("$", r"\$") if mathematics else text) or "scheme"


def symbol(parameter: str, in_text: Callable[[str], str] = words) -> str:
    """A letter as mathematics, and anything longer as text."""
    letter = "H" if parameter == "hurst" else parameter
    return f"${letter}$" if re.fullmatch("[A-Za-z]", letter) else in_text(parameter)


def in_words(name: str) -> str:
    """Of a result, such as scalar_sin-hurst=0.6."""
    parts = []
    for part in re.split(r"(?<![=(, ])-(?=[^\W\d])", name):
        parameter, equals, value = part.partition("=")
        parts.append(f"{symbol(parameter)} = {words(value)}" if equals else symbol(part))
    text = ", ".join(parts)
    return text[:1].upper() + text[1:] if text[:1].isascii() else text
