"""Derivatives of f along given directions. All arrays are (paths, m)."""

import numpy as np

from harness.base.values import EPS, Array, real_array
from harness.equation.problem import Problem, parts
from harness.errors import BadInput

JACOBIAN_AGREEMENT = 1e-4  # central differences are good to about 1e-10; a slip in a formula is of order 1


def first_derivative(problem: Problem, u: Array, v: Array) -> Array:
    """f'(u) v: exact for a linear f or with the problem's Jacobian, else a central difference."""
    if problem.linear:
        return v @ problem.linear.C.T
    if jacobian := parts(problem).drift.jacobian:
        matrices = real_array("the value of jacobian", jacobian(u.copy()), finite=False)
        return np.asarray(np.einsum("pij,pj->pi", matrices, v))
    return _difference(problem, u, v)


def second_derivative(problem: Problem, u: Array, v: Array, w: Array) -> Array:
    """f''(u)(v, w), by a central difference of f' v along w."""
    step = _step(u, w, EPS ** (1 / 4))
    return (first_derivative(problem, u + step * w, v) - first_derivative(problem, u - step * w, v)) / (2 * step)


def check_jacobian(problem: Problem, u: Array) -> None:
    """A wrong Jacobian would give a wrong answer in silence. The median forgives a few states on a kink."""
    if parts(problem).drift.jacobian:
        v = np.random.default_rng(0).standard_normal(u.shape)
        given, measured = first_derivative(problem, u, v), _difference(problem, u, v)
        size = np.abs(measured).max() + JACOBIAN_AGREEMENT * np.abs(problem.f(u)).max()
        if (gap := np.median(np.abs(given - measured).max(axis=1))) > JACOBIAN_AGREEMENT * size:
            raise BadInput(f"jacobian must be the derivative of f, but it is {gap:.3g} away from differences of f")


def _difference(problem: Problem, u: Array, v: Array) -> Array:
    step = _step(u, v, EPS ** (1 / 3))
    return (problem.f(u + step * v) - problem.f(u - step * v)) / (2 * step)


def _step(u: Array, v: Array, share: float) -> Array:
    length = np.abs(v).max(axis=1, keepdims=True)
    return np.asarray(share * (1 + np.abs(u).max(axis=1, keepdims=True)) / np.where(length > 1e-200, length, 1))
