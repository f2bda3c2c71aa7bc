"""The law of a linear equation with a kernel, and the error of each scheme on it."""

import math

import numpy as np
import scipy
import scipy.special

from harness.base.memory import require_memory
from harness.base.values import Array, unknown
from harness.equation.drift import Linear
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, memory_of, parts
from harness.equation.start import Gaussian
from harness.errors import Unsupported
from harness.exact.resolvent import Resolvent

SCHEMES = ("volterra_euler", "integrated_euler", "hybrid", "exact_noise")
NODES, DECAY = 16, 36  # on each panel of -log y, which goes on until the square of K has fallen by e to this power


def law_with_kernel(problem: Problem, f: Linear, start: Gaussian, span: float) -> Gaussian:
    """Of U(t0 + span), for independent channels."""
    G, b = np.asarray(problem.A + f.C), _constant_b(problem)
    resolvent = Resolvent(problem, G, span)
    integral = resolvent.integral(span)
    flow = np.eye(problem.m) + integral @ G
    cov = flow @ start.cov @ flow.T
    for hurst, group in channels_of(problem).groups.items():
        cov += resolvent.covariance(b[:, group], hurst)
    return Gaussian(flow @ start.mean + integral @ f.c, (cov + cov.T) / 2)


def squared_errors(problem: Problem, f: Linear, start: Gaussian, grid: Grid, scheme: str) -> Array:
    """E|U(t_k) - V_k|² for k = 1..n, on independent Brownian channels.

    A scheme is V_k = the sum over l of Q_l (u0 + the forcing and noise up to t_{k-l}), with Q the resolvent of its
    drift. So U - V is the integral of a known function against dB, and Itô's isometry gives its variance.
    """
    if not isinstance(scheme, str) or scheme not in SCHEMES:
        raise unknown("scheme with an exact error for a kernel", scheme, SCHEMES)
    if not (channels_of(problem).brownian.all() and grid.uniform):
        raise Unsupported(
            "with a kernel, exact_error needs Brownian channels and equal steps. strong_order takes any H."
        )
    G, b, n, h = np.asarray(problem.A + f.C), _constant_b(problem), grid.n, float(grid.h[0])
    memory, resolvent = memory_of(problem), Resolvent(problem, G, problem.T - problem.t0)
    alpha, factors = memory.alphas, np.array([*(kernel.factor or 1 for kernel in memory.kernels), 1.0])[memory.index]
    sizes, lags = factors * h ** (alpha - 1) / scipy.special.gamma(alpha), np.arange(n)[:, None]
    means = sizes * ((lags + 1) ** alpha - lags**alpha) / alpha

    Q = np.tile(np.eye(problem.m), (n + 1, 1, 1))
    for k in range(1, n + 1):
        Q[k] = h * np.einsum("li,lij->ij", means[:k], G @ Q[k - 1 :: -1])
    forced = _convolved(Q[:n], h * np.cumsum(means, axis=0)[:, :, None] * np.eye(problem.m))
    integrals = resolvent.interpolated(resolvent.integral, h * np.arange(1.0, n + 1))
    flows = np.eye(problem.m) + integrals @ G - np.cumsum(Q, axis=0)[1:]
    biases = flows @ start.mean + (integrals - forced) @ f.c
    squares = np.square(biases).sum(axis=1) + np.einsum("kij,jl,kil->k", flows, start.cov, flows)

    # On step l back from t_k, at y = e^-u within it. Each function is multiplied by √(h y), since ds = h y du.
    u, weights = _rule(float(alpha.min()))
    require_memory(80 * n * len(u) * problem.m * max(problem.m, problem.M), f"the exact error on {n} steps")
    y, roots = np.exp(-u), np.sqrt(h) * np.exp(-u / 2)[:, None]
    exact = np.concatenate(
        [
            [sizes * np.sqrt(h) * np.exp(-np.outer(u, alpha - 0.5))],
            sizes * (lags[1:, None] + y[:, None]) ** (alpha - 1) * roots,
        ]
    )
    by_step = sizes * (lags + 1) ** (alpha - 1) if scheme == "volterra_euler" else means
    exact_steps = {"hybrid": 1, "exact_noise": n}.get(scheme, 0)
    kernels = np.concatenate([exact[:exact_steps], by_step[exact_steps:, None] * roots])
    true = [np.array([resolvent.scaled(math.log(h) - each) for each in u.tolist()])[None]]
    if n > 1:
        times: Array = h * np.add(lags[1:], y)
        true.append(
            resolvent.interpolated(lambda t: resolvent.scaled(math.log(t)) / math.sqrt(t), times) * roots[..., None]
        )
    apart = np.concatenate(true) @ b - _convolved(Q[:n, None], kernels[..., None] * b)
    return np.asarray(squares + np.cumsum(np.square(apart).sum(axis=(2, 3)) @ weights))


def _constant_b(problem: Problem) -> Array:
    if parts(problem).diffusion.varies:
        raise Unsupported("with a kernel, an exact answer needs a constant b, got a function of t")
    return np.asarray(problem.b(problem.t0))


def _convolved(left: Array, right: Array) -> Array:
    """The sum over j <= k of left[k - j] @ right[j]."""
    products = (
        scipy.signal.fftconvolve(left[..., j, None], right[..., j, None, :], axes=0) for j in range(left.shape[-1])
    )
    return np.asarray(sum(products))[: len(left)]


def _rule(alpha: float) -> tuple[Array, Array]:
    """Gauss nodes and weights in u, on panels that double in length."""
    edges = np.append(0, 2.0 ** np.arange(-1, math.ceil(math.log2(DECAY / min(2 * alpha - 1, 1))) + 1))
    nodes, weights = scipy.special.roots_legendre(NODES)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
