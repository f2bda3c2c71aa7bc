"""Equations that the rule was not developed on. When one of them leads to a change of it, they all move to
`equations.py`, and fresh ones take their place."""

import numpy as np

from harness import Gaussian, Linear
from trial.equations import equation, hump, second_difference, sigmoid, system


def gate(v, half, width):
    return sigmoid((v - half) / width)


def persistent_sodium(v, n):
    return 10 - 8 * 80 - 20 * gate(v, -20, 15) * (v - 60) - 10 * n * (v + 90), gate(v, -25, 5)


def growth(s):
    return 0.8 * s / (0.3 + s)


SCORED = {
    # Chemical kinetics
    "selkov_glycolysis": equation(
        [[-1, 0.1], [0, -0.1]], system(lambda x, y: (x * x * y, 0.5 - x * x * y)), 0.01, [0.6, 1.2], 12, 0.4
    ),
    "chemostat": equation(
        [-0.25, -0.25],
        system(lambda s, x: (1.25 - 2 * growth(s) * x, growth(s) * x)),
        [0.01, 0.004],
        [5, 0.1],
        3,
        0.8,
    ),  # g/l, h
    "receptor_binding": equation(-5e-3, lambda c: 1e6 * (2e-8 - c) * (5e-9 - c), 1e-11, 0, 200, 0.2),  # mol/l, s
    "repressilator": equation([-1, -1, -1], lambda p: 12 / (1 + np.roll(p, 1, axis=1) ** 2), 0.08, [1, 2, 4], 5, 0.95),
    "three_compartments": equation(
        [[-400, 200, 0], [400, -200.5, 0], [0, 0.5, 0]],
        Linear(np.diag([-0.2, 0, -0.4]), [3, 0, 0]),
        [0.2, 0.0, 0.05],
        [10, 20, 0],
        3,
        0.7,
    ),
    # Epidemics and ecology
    "sis": equation(0.2, lambda i: -5e-6 * i * i, 40, 800, 40, 0.35),  # people, days
    "ross_macdonald": equation(
        [-0.02, -0.12], system(lambda x, y: (0.3 * y * (1 - x), 0.1 * x * (1 - y))), [1e-3, 2e-3], [0.05, 0.02], 50, 0.6
    ),
    "rosenzweig_macarthur": equation(
        [1, -0.4],
        system(lambda n, p: (-n * n / 3 - n * p / (1 + n), 0.8 * n * p / (1 + n))),
        np.array([0.03, 0]),
        [2, 1],
        15,
        0.75,
    ),
    "fishery": equation(
        0.4, lambda x: -8e-7 * x * x - 3e4 * np.tanh(x / 1e5), 5e3, Gaussian(2e5, 1e8), 25, 0.9
    ),  # tonnes, years
    # Neurons
    "persistent_sodium": equation([-8, -1], system(persistent_sodium), [1.0, 0.0], [-66, 0], 2, 0.65),  # mV, ms
    "hopfield": equation(
        [-100, -100, -100],
        lambda u: np.tanh(u / 0.02) @ np.array([[0.5, -1.5, 1], [1.5, 0.5, -1], [-1, 1, 0.8]]),
        0.01,
        [0.01, -0.02, 0.005],
        0.05,
        0.3,
    ),  # V, s
    "decision_race": equation(
        [[-2, 0], [0, -2]],
        system(lambda a, b: (1.1 - 3 * sigmoid(4 * b), 1 - 3 * sigmoid(4 * a))),
        0.15,
        [0, 0],
        2,
        0.5,
    ),
    # Oscillators
    "josephson_junction": equation(0, lambda x: 3e10 * (1.2 - np.sin(x)), 5e4, 0, 4e-10, 0.5),  # s
    "stuart_landau": equation(
        [[0.5, -3], [3, 0.5]], lambda z: -(z * z).sum(axis=1, keepdims=True) * z, 0.05, [0.2, 0], 5, 0.25
    ),
    "rolling_ship": equation(
        [[0, 1], [-0.4, -0.03]],
        system(lambda x, v: (0, 0.3 * x**3 - 0.2 * v**3)),
        np.array([0, 0.004]),
        [0.3, 0],
        30,
        0.85,
    ),  # rad, s
    "roessler": equation(
        [[0, -1, -1], [1, 0.2, 0], [0, 0, -5.7]],
        system(lambda x, y, z: (0, 0, 0.2 + x * z)),
        0.02,
        [3, 1, 0.1],
        6,
        0.55,
    ),
    # Finance and climate
    "solow_growth": equation(-0.08, lambda k: 0.25 * np.cbrt(k), 0.02, 2, 60, 0.7),
    "hull_white": equation(-0.1, Linear(-0.2, 0.012), lambda t: 0.012 * np.exp(-t / 8), Gaussian(0.02, 1e-5), 10, 0.45),
    "recharge_oscillator": equation(
        [[-0.07, 0.02], [-1.2, -0.01]],
        system(lambda T, h: (-0.01 * T**3, 0)),
        [0.15, 1.0],
        [1, 0],
        48,
        0.6,
    ),  # K, m, months
    # Discretised PDEs
    "bratu_ignition": equation(second_difference(14), lambda u: 1.5 * np.exp(u), 0.05, 0.5 * hump(14), 0.6, 0.75),
    "pollutant_plume": equation(
        2 * second_difference(8, 100) + 0.045 * (np.eye(8, k=-1) - np.eye(8)),
        lambda c: -2e-5 * c / (1e-3 + np.hypot(c, 1e-4)),
        2e-5 * hump(8),
        4e-3 * hump(8),
        100,
        0.4,
    ),  # kg/m³, s
    "ginzburg_landau": equation(
        0.2 * second_difference(18) + 3 * np.eye(18),
        lambda u: -3 * u * u * u,
        np.column_stack([hump(18), hump(18, 3)]) / 5,
        0.8 * hump(18, 2),
        1,
        0.9,
    ),
}
