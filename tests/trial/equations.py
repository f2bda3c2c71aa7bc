"""Textbook equations from other fields, with additive noise, in their own units.

The rule was developed on these. Those of `scored.py` were written when it was finished.
"""

import numpy as np

from harness import Gaussian, Linear, Problem


def system(function):
    """f from a function of the components that returns the components."""

    def f(u):
        values = np.empty_like(u)
        for i, value in enumerate(function(*u.T)):
            values[:, i] = value
        return values

    return f


def equation(A, f, b, u0, T, hurst, **more):
    """A list of numbers stands for a diagonal matrix."""
    A, b = (np.diag(x) if isinstance(x, list) and np.ndim(x) == 1 else x for x in (A, b))
    return Problem(A=A, f=f, b=b, u0=u0, T=T, hurst=hurst, **more)


def second_difference(m, length=1.0):
    return (np.eye(m, k=-1) - 2 * np.eye(m) + np.eye(m, k=1)) * ((m + 1) / length) ** 2


def hump(m, waves=1):
    return np.sin(waves * np.pi * np.arange(1, m + 1) / (m + 1))


def sigmoid(x):
    return (1 + np.tanh(x / 2)) / 2


def morris_lecar(v, w):
    currents = 90 - 2 * 60 - 4.4 * sigmoid((v + 1.2) / 9) * (v - 120) - 8 * w * (v + 84)
    return currents / 20, 0.04 * np.cosh((v - 2) / 60) * (sigmoid((v - 2) / 15) - w)


def burgers(u):
    padded = np.pad(u, ((0, 0), (1, 1)))
    return -u * (padded[:, 2:] - padded[:, :-2]) * (u.shape[1] + 1) / 2


DEVELOPMENT = {
    # Chemical kinetics
    "michaelis_menten": equation(0, lambda s: 2e-6 - 1e-5 * s / (5e-4 + s), 1e-6, 1e-3, 120, 0.7),  # mol/l, s
    "brusselator": equation(
        [[-3.5, 0], [2.5, 0]], system(lambda x, y: (1 + x * x * y, -x * x * y)), 0.03, [1.2, 2], 8, 0.6
    ),
    "fast_equilibrium": equation(
        [[-2e3, 1e3, 0], [2e3, -1e3, 0], [0, 0, -0.1]],
        system(lambda a, b, c: (0, -3 * b * b, 3 * b * b)),
        [0.01, 0.01, 0.005],
        [0.3, 0.6, 0],
        1,
        0.75,
    ),
    "pharmacokinetics": equation(
        [[-1.1, 0], [1.1, -0.2]], Linear([[0, 0], [0, -0.1]]), [0.0, 2.0], [500, 0], 12, 0.35
    ),  # mg, h
    "dimerisation": equation(-0.02, lambda c: 1e-8 - 4e4 * c * c, 3e-9, 2e-6, 60, 0.3),  # mol/l, s
    "schnakenberg": equation(
        [-1, 0], system(lambda x, y: (0.2 + x * x * y, 0.6 - x * x * y)), [0.02, 0.01], [1, 0.7], 10, 0.85
    ),
    "stirred_tank": equation(
        [-1, -3],
        system(lambda c, T: (1 - 0.5 * c * np.exp(25 - 8750 / T), 1000 + 40 * c * np.exp(25 - 8750 / T))),
        [0.005, 0.5],
        [0.8, 330],
        3,
        0.65,
    ),  # mol/l, K, min
    "gene_switch": equation(
        [-0.02, -0.02],
        system(lambda p, q: (4 / (1 + (q / 50) ** 2), 3 / (1 + (p / 50) ** 2))),
        0.3,
        [60, 40],
        300,
        0.45,
    ),
    "decay_chain": equation(
        [[-5e3, 0, 0], [5e3, -2, 0], [0, 2, 0]],
        Linear(np.diag([0, -0.5, -0.3]), [100, 0, 0]),
        [0.0, 1.0, 0.5],
        [0.02, 10, 0],
        2,
        0.6,
    ),
    # Epidemics and ecology
    "sir": equation(
        [0, -0.1], system(lambda s, i: (-3e-7 * s * i, 3e-7 * s * i)), np.array([-20.0, 20]), [999e3, 1e3], 60, 0.8
    ),
    "logistic": equation(0.03, lambda n: -0.03 * n * n / 2e8, 1e5, 4e6, 200, 0.25),  # people, years
    "predator_and_prey": equation([1, -1], system(lambda x, y: (-x * y, x * y)), 0.02, [1.5, 1], 5, 0.7),
    "seir": equation(
        [[0, 0, 0], [0, -0.2, 0], [0, 0.2, -0.14]],
        system(lambda s, e, i: (-0.5 * s * i, 0.5 * s * i, 0)),
        np.array([-1e-4, 1e-4, 0]),
        [0.99, 0.005, 0.005],
        50,
        0.4,
    ),
    "viral_load": equation(
        [[-0.01, 0, 0], [0, -0.7, 0], [0, 100, -13]],
        system(lambda T, I, V: (1e4 - 2e-7 * T * V, 2e-7 * T * V, 0)),
        [300.0, 10, 100],
        [1e6, 1e3, 1e4],
        4,
        0.75,
    ),  # per ml, days
    "spruce_budworm": equation(0.5, lambda n: -0.05 * n * n - n * n / (1 + n * n), 0.1, 3, 15, 0.95),
    "gompertz": equation(0, lambda v: 0.08 * v * np.log(3000 / v), 1.5, 100, 50, 0.55),  # mm³, days
    # Neurons
    "fitzhugh_nagumo": equation(
        [[1, -1], [0.08, -0.064]], system(lambda v, w: (0.5 - v**3 / 3, 0.056)), [0.1, 0.0], [-1, 1], 20, 0.7
    ),
    "leaky_integrator": equation(
        -50, lambda v: -3 + 0.1 * np.exp(np.minimum(v + 0.05, 0.01) / 0.004), 0.005, -0.07, 0.1, 0.4
    ),  # V, s
    "wilson_cowan": equation(
        [-0.1, -0.05],
        system(lambda e, i: (sigmoid(12 * e - 10 * i - 2) / 10, sigmoid(9 * e - 3 * i - 4) / 20)),
        0.003,
        [0.2, 0.1],
        60,
        0.9,
    ),  # ms
    "morris_lecar": equation([-0.1, 0], system(morris_lecar), [0.3, 0.0], [-30, 0.1], 50, 0.6),  # mV, ms
    "hindmarsh_rose": equation(
        [[0, 1, -1], [0, -1, 0], [0.024, 0, -0.006]],
        system(lambda x, y, z: (3 * x * x - x**3 + 2, 1 - 5 * x * x, 0.0384)),
        [0.05, 0.0, 0.0],
        [-1, -4, 2],
        10,
        0.8,
    ),
    "theta_neuron": equation(0, lambda x: 1 - np.cos(x) + 0.3 * (1 + np.cos(x)), 0.2, 0, 8, 0.2),
    # Oscillators
    "van_der_pol": equation(
        [[0, 1], [-1, 5]], system(lambda x, v: (0, -5 * x * x * v)), np.array([0, 0.3]), [2, 0], 10, 0.9
    ),
    "duffing": equation([[0, 1], [1, -0.3]], system(lambda x, v: (0, -(x**3))), np.array([0, 0.2]), [1.2, 0], 6, 0.3),
    "rlc_circuit": equation(
        [[0, 1], [-1e9, -1e4]], system(lambda q, i: (0, -1e6 * i**3)), np.array([0, 30.0]), [1e-6, 0], 3e-4, 0.85
    ),
    "lorenz": equation(
        [[-10, 10, 0], [28, -1, 0], [0, 0, -8 / 3]], system(lambda x, y, z: (0, -x * z, x * y)), 1, 1, 0.5, 0.7
    ),
    "pendulum": equation(
        [[0, 1], [0, -0.2]], system(lambda x, v: (0, -9.81 * np.sin(x))), np.array([0, 0.3]), [1, 0], 4, 0.7
    ),
    "kuramoto": equation(
        [0, 0, 0],
        lambda x: np.array([1, 1.3, 0.6]) + np.sin(x[:, None] - x[..., None]).mean(axis=2),
        0.2,
        lambda rng, paths: rng.uniform(0, 3, (paths, 3)),
        6,
        0.35,
    ),
    "optical_trap": equation(-2e3, lambda x: -4e17 * x**3, 3e-6, 5e-8, 2e-3, 0.7),  # m, s
    "shaken_building": equation(
        [[0, 1], [-40, -0.6]],
        system(lambda x, v: (0, -2 * np.tanh(x / 0.05))),
        lambda t: [0, t * np.exp(-t)],
        [0.02, 0],
        3,
        0.55,
    ),
    # Finance and climate
    "vasicek": equation(-0.5, Linear(0, 0.025), 0.01, 0.03, 20, 0.3),
    "log_volatility": equation(-1, Linear(-2, -6), 0.8, Gaussian(-2, 0.04), 1, 0.2),
    "seasonal_price": equation(
        -4, lambda p: 160 + 20 * np.cos(p / 10), lambda t: 6 + 3 * np.sin(2 * np.pi * t), 55, 2026.5, 0.65, t0=2025
    ),
    "energy_balance": equation(0, lambda T: (239 - 3.46e-8 * T**4) / 4e8, 2e-9, 285, 3e8, 0.95),  # K, s
    "root_of_cir": equation(-0.25, lambda x: 0.01 / x, 0.03, 0.25, 10, 0.7),
    "two_factor_rates": equation(
        [[-0.8, 0.8], [0, -0.1]],
        Linear([[-0.1, 0], [0, -0.05]], [0, 0.006]),
        [[0.01, 0], [0.002, 0.004]],
        [0.01, 0.03],
        10,
        0.25,
    ),
    "stommel": equation(
        [-1, -0.3],
        system(lambda T, S: (3 - T * np.hypot(T - S, 0.1), 1 - S * np.hypot(T - S, 0.1))),
        0.05,
        [1.5, 1],
        5,
        0.9,
    ),
    # Discretised PDEs
    "fisher_kpp": equation(0.01 * second_difference(12), lambda u: u - u * u, 0.01, 0.5 * hump(12), 3, 0.55),
    "heated_rod": equation(
        1e-4 * second_difference(24, 0.5), lambda T: 0.05 - 2e-11 * (T + 293) ** 4, 0.05, 80 * hump(24), 300, 0.8
    ),
    "burgers": equation(
        0.1 * second_difference(10), burgers, np.column_stack([hump(10), hump(10, 2)]) / 10, hump(10), 0.5, 0.45
    ),
    "double_well": equation(1, lambda u: -(u**3), 0.5, 0.5, 20, 0.5),
    "nagumo_cable": equation(
        second_difference(20, 2), lambda v: 4 * v * (1 - v) * (v - 0.2), 0.05, 0.9 * hump(20), 1, 0.65
    ),
    "groundwater": equation(
        50 * second_difference(16, 1000),
        lambda h: 1e-3 - 2e-4 * h * np.abs(h),
        1e-3 * hump(16),
        2 * hump(16),
        1000,
        0.85,
    ),
    "sine_gordon": equation(
        np.block([[np.zeros((4, 4)), np.eye(4)], [second_difference(4, 5), -0.1 * np.eye(4)]]),
        lambda u: np.hstack([0 * u[:, :4], -np.sin(u[:, :4])]),
        0.1 * np.eye(8)[:, 4:],
        [*2 * hump(4), 0, 0, 0, 0],
        5,
        0.5,
    ),
}
