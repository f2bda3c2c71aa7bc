"""The variables that a program reads."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from harness.base.values import Array, shown, unknown
from harness.equation.problem import Problem
from harness.errors import BadType
from harness.noise.record import Noise

ALWAYS = ("t", "u0", "dB", "hurst", "A", "sizes")
OPTIONAL = ("convolution", "time_integral", "iterated", "h", "b")
MEANINGS = {
    "t": "(n+1)              the times",
    "u0": "(paths, m)         the starts",
    "dB": "(paths, n, M)      the increments of the fBm",
    "hurst": "(1) or (M)         the Hurst index of all channels, or of each",
    "A": "(m, m)             the linear part of the drift",
    "sizes": "(4)                paths, n, m and M",
    "convolution": "(paths, n, m)      the integral of e^{A(t_{k+1} - s)} b(s) dB(s) over step k",
    "time_integral": "(paths, n, M)      the integral of B(s) - B(t_k) over step k",
    "iterated": "(paths, n, M, M)   [i, j] is the integral of (B_i(s) - B_i(t_k)) dB_j(s) over step k",
    "h": "(n)                the step sizes",
    "b": "(n, m, M)          b at the start of each step",
}


def needed(needs: Any) -> tuple[str, ...]:
    """The optional variables among these names."""
    if not isinstance(needs, Iterable):
        raise BadType(f'needs must be names, such as ("convolution",), got {shown(needs)}')
    names = [needs] if isinstance(needs, str) else list(needs)
    for name in names:
        if name not in ALWAYS + OPTIONAL:
            raise unknown("variable", name, OPTIONAL)
    return tuple(name for name in OPTIONAL if name in names)


def variables(problem: Problem, u0: Array, noise: Noise, needs: tuple[str, ...]) -> dict[str, Array]:
    sizes = len(u0), len(noise.h), problem.m, problem.M
    found = {"t": noise.t, "u0": u0, "dB": noise.dB, "hurst": problem.hurst, "A": problem.A, "sizes": sizes}
    for name in needs:
        found[name] = [np.asarray(problem.b(t)) for t in noise.t[:-1].tolist()] if name == "b" else getattr(noise, name)
    return {name: np.array(value, dtype=float, order="C") for name, value in found.items()}
