"""Euler's scheme, implicit in the whole drift. It stays inside a domain that a pole of f guards."""

import numpy as np

from harness.base.rounding import SINGLE, is_single
from harness.base.values import EPS, Array
from harness.equation.domain import find_domain, values_or_nan
from harness.equation.problem import Problem, by_column, noise_at, parts
from harness.noise.record import Noise, swap
from harness.schemes import orders
from harness.schemes.implicit import SOLVED, Implicit
from harness.schemes.scheme import BuiltIn, end_of, march

ITERATIONS = 12  # of the plain iteration, which needs no Jacobian; enough where h|f'| is below 1/20


def backward_euler(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = V_k + h (A V_{k+1} + f(t_{k+1}, V_{k+1})) + g(t_k, V_k) ΔB_k, solved to rounding; else NaN."""
    operator, _, diffusion, _ = parts(problem)
    with np.errstate(all="ignore"):
        g = np.abs(noise_at(problem, u0[0], problem.t0))
        reach = g @ by_column(g, np.abs(np.cumsum(noise.dB, axis=1)).max(axis=(0, 1)))
    size = np.abs(u0).max(axis=0) + np.nan_to_num(reach)
    size = np.where(size > 0, size, size.max() or 1)
    domain = find_domain(problem, u0[0], -2 * size, 2 * size)
    precision = SINGLE if is_single(values_or_nan(problem, u0 + size / 7, problem.t0)) else EPS

    def advance(V: Array, t: float, h: float, dB: Array) -> Array:
        resolvent = operator.resolvent(h)
        step = Implicit(problem, domain, end_of(problem, t, h), lambda x: resolvent(h * x), max(SOLVED, 8 * precision))
        X = known = resolvent(V + diffusion.kick(V, t, dB))
        for _ in range(ITERATIONS):
            X, last = known + (change := step.W(step.f(X))), X
            if (solved := np.abs(X - last) <= 4 * (EPS * np.abs(known) + precision * np.abs(change))).all():
                break
        hard = ~(solved & (domain.room(X) > 0)).all(axis=1) & np.isfinite(known).all(axis=1)
        if hard.any():
            X[hard] = step.newton(known[hard], V[hard], size + np.abs(V[hard]))
        return X

    return march(advance, u0, noise, swap(noise.dB))


SCHEME = BuiltIn(backward_euler, orders.left_point, needs_resolution=True)
