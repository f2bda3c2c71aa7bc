"""The reference for noise that depends on the state: the ordinary equation along noise that is linear in each step.

That is how the solution is defined. No built-in scheme shares its rule, so none is its own judge. Itô
channels that are correlated with a fractional one have no such limit, and are taken at the left point.
"""

from collections.abc import Callable

import numpy as np
import scipy

from harness.base.values import Array
from harness.equation.problem import Problem, channels_of, ito_correction, parts
from harness.noise.record import Noise, swap
from harness.schemes import orders
from harness.schemes.scheme import BuiltIn, drift, end_of, march

ROUGH = 0.3  # a rule of order p errs like h^((p+2)H - 1), so below this H order 4 is too slow, and order 8 is used

Field = Callable[[Array, float], Array]  # h times dU/dt, from the state and the share of the step that has passed


def piecewise_linear(problem: Problem, u0: Array, noise: Noise) -> Array:
    """A Runge-Kutta step for dU/dt = A U + f + g ΔB_k/h, less Itô's correction. Where h|A| > 1, it is exponential."""
    (operator, _, diffusion, _), channels = parts(problem), channels_of(problem)
    at_left = orders.left_point_channels(problem)
    stiff, corrected = noise.h.max() * operator.least_norm > 1, (channels.ito & ~at_left).any()
    slope, rule = problem.f if stiff else drift(problem), _eighth_order if channels.roughest < ROUGH else _fourth_order

    def change(u: Array, t: float, h: float, dB: Array) -> Array:
        return np.asarray(h * slope(u, t) + diffusion.kick(u, t, dB))

    def runge_kutta(V: Array, t: float, h: float, dB: Array) -> Array:
        correction: Array | float = 0
        if corrected:  # the mean of what g adds along the step, while A damps the kick
            correction = 2 * ito_correction(problem, V, t, h**channels.hurst / h, operator.step(h).h_phi2)
        return rule(lambda u, share: change(u, end_of(problem, t, share * h), h, dB) - correction, V)

    def exponential(V: Array, t: float, h: float, dB: Array) -> Array:
        step, first = operator.step(h), change(V, t, h, dB)
        predicted = step.exp(V) + step.h_phi1(first) / h
        second = change(predicted, end_of(problem, t, h), h, dB) - first
        if corrected:  # the mean of what g adds to `second`, in which A has damped the kick
            second -= 2 * ito_correction(problem, V, t, h**channels.hurst / h, step.h_phi1)
        return predicted + step.h_phi2(second) / h

    along_the_noise = exponential if stiff else runge_kutta

    def split(V: Array, t: float, h: float, dB: Array) -> Array:
        return along_the_noise(V + diffusion.kick(V, t, dB * at_left), t, h, dB * ~at_left)

    return march(split if at_left.any() else along_the_noise, u0, noise, swap(noise.dB))


def _fourth_order(field: Field, V: Array) -> Array:
    first = field(V, 0)
    second = field(V + first / 2, 0.5)
    third = field(V + second / 2, 0.5)
    return V + (first + 2 * (second + third) + field(V + third, 1)) / 6


def _eighth_order(field: Field, V: Array) -> Array:
    """Dormand and Prince's."""
    tableau = scipy.integrate.DOP853
    stages = np.zeros((len(tableau.B), V.size))
    for i, (weights, share) in enumerate(zip(tableau.A, tableau.C.tolist(), strict=True)):
        stages[i] = field(V + (weights @ stages).reshape(V.shape), share).ravel()
    return np.asarray(V + (tableau.B @ stages).reshape(V.shape))


SCHEME = BuiltIn(piecewise_linear, orders.piecewise_linear)
