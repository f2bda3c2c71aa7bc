"""Rigorous bounds on eigenvalues and norms, from float64 factorisations whose residuals are bounded afterwards.

A sum of k products, in any order, errs by less than k EPS times the sum of their absolute values.
"""

import math
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat

from harness.base.values import EPS, Array
from harness.exact.balls import Range, balls, below, floats, length, times
from harness.exact.balls import above as ball_above

SPARE = 1 + 1e-6  # on a bound of an error, for the rounding of that bound
UNDERFLOW = 1e-140  # of the largest entry


def radius(A: Array, values: Any, Q: Any) -> float:
    """Each eigenvalue of A is within |A Q - Q diag(values)| |Q^-1| of one of the values (Bauer and Fike)."""
    unit = math.ldexp(1, math.frexp(np.abs(A).max())[1])
    A, values, terms = A / unit, values / unit, np.count_nonzero(A, axis=1).max() + 4
    rounding = terms * EPS * np.linalg.norm(np.abs(A) @ np.abs(Q) + np.abs(Q * values))
    residual = np.linalg.norm(A @ Q - Q * values) + rounding + UNDERFLOW
    defect = np.linalg.norm(Q.conj().T @ Q - np.eye(len(Q))) + 2 * (len(Q) + 4) * EPS * np.linalg.norm(Q) ** 2
    return float(SPARE * unit * residual / math.sqrt(1 - defect)) if defect < 0.5 else math.inf


def norm_above(matrix: Any) -> float:
    """The spectral norm of every matrix in these balls is at most this."""
    if not np.isfinite(M := floats(matrix)).all():
        return math.inf
    unit = math.ldexp(1, math.frexp(np.abs(M).max())[1] - 1)
    gram = (M / unit).T @ (M / unit)
    values, Q = np.linalg.eigh(gram)
    square = arb(values[-1]) + radius(gram, values, Q) + SPARE * len(M) * EPS * gram.trace() + UNDERFLOW
    return ball_above(square.sqrt() * unit + length(matrix - balls(M)))


def eigenvalue_near(A: Array, v: Any) -> tuple[Any, Any]:
    """Balls for ρ = v* A v / v* v and |A v - ρ v|/|v|. A normal A has an eigenvalue that close to ρ."""
    V = balls(np.column_stack([v.real, v.imag]))
    image, square = times(A, V), length(V) ** 2
    products = V.transpose() * image / square
    x, y = products.trace(), products[0, 1] - products[1, 0]
    return acb(x, y), length(image - V * arb_mat([[x, y], [-y, x]])) / length(V)


def log_norm(A: Array) -> tuple[float, Range]:
    """mu[A], the largest eigenvalue of (A + A^T)/2. Gershgorin's bound shows where it is exactly 0."""
    twice = A + A.T
    lost = np.abs((A - (twice - (kept := twice - A))) + (A.T - kept))  # what that sum rounded off, exactly
    values, Q = np.linalg.eigh(twice)
    by_residual = arb(values[-1]) + radius(twice, values, Q) + SPARE * lost.sum(axis=1).max()
    discs = np.hstack([np.where(np.eye(len(A), dtype=bool), twice, np.abs(twice)), lost])
    by_discs = max(math.fsum(row[row != 0].tolist()) for row in discs)
    by_discs += abs(by_discs) * EPS
    mu = eigenvalue_near(A, Q[:, -1])[0].real
    return float(mu), Range(below(mu), ball_above(arb(min(ball_above(by_residual), by_discs)) / 2))
