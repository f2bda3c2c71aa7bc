"""The scheme of the paper. Its order holds at any h|A|."""

from functools import lru_cache

import numpy as np

from harness.base.values import Array
from harness.equation.problem import Problem, parts
from harness.noise.record import Noise, swap, wanted_of
from harness.schemes import orders
from harness.schemes.scheme import BuiltIn


def exponential_euler(problem: Problem, u0: Array, noise: Noise) -> Array:
    """V_{k+1} = e^{Ah} V_k + h phi1(Ah) f(t_k, V_k) + I_k."""
    (operator, f, _, _), wanted = parts(problem), wanted_of(noise)
    euler = lru_cache(maxsize=1)(lambda h: operator.step(h).flat_euler(u0.shape))
    kicks = np.broadcast_to(swap(noise.convolution), (len(noise.h), *u0.shape))
    # This is `march` with no copies: each state is made in its own row, or in one of two spare ones.
    V, spare = np.empty((len(wanted), u0.size)), np.empty((2, u0.size))
    rows, state = dict(zip(wanted.tolist(), V, strict=True)), np.array(u0, dtype=float).ravel()
    V[0] = state
    for k, (t, h, I) in enumerate(zip(noise.t[:-1].tolist(), noise.h.tolist(), kicks, strict=True), start=1):
        slope, following = f.passing(state.reshape(u0.shape), t), rows[k] if k in rows else spare[k % 2]
        euler(h)(state, slope.ravel(), I.ravel(), following)
        state = following
    return swap(V.reshape(len(V), *u0.shape))


SCHEME = BuiltIn(exponential_euler, orders.exponential_left_point, takes_g=False)
