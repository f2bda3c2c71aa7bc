"""What several test modules share."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import harness

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
# Closed forms from mpmath at 40 digits, and Monte Carlo figures from an independent prototype.
REFERENCE = json.loads((DATA / "reference_values.json").read_text())
VOLTERRA = json.loads((DATA / "volterra_values.json").read_text())  # likewise, for equations with a kernel
Z = 5.5  # standard errors allowed in a sampled figure: a false alarm in 4e-8 of comparisons, if it is normal

scalar_sin = harness.load_case("scalar_sin")
stiff_laplacian = harness.load_case("stiff_laplacian")
ornstein_uhlenbeck = harness.load_case("ornstein_uhlenbeck")
exponential_euler = harness.get_scheme("exponential_euler")


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def laplacian(m):
    return stiff_laplacian(m=m).A


def slope(h, errors):
    return np.polyfit(np.log(h), np.log(errors), 1)[0]


def problem_of(row, **more):
    return harness.Problem(**{name: row[name] for name in ("A", "b", "u0", "hurst", "T")}, **more)


def assert_mean(samples, expected):
    """The mean over axis 0 is within Z standard errors of `expected`."""
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= Z * error)


def made_up_study(slopes, noise=1e-4, **changes):
    """A study with these slopes from level to level, and independent relative errors of size `noise`."""
    levels = len(slopes) + 1
    steps = 32 * 2 ** np.arange(levels)
    numbers = {
        "steps": steps,
        "h": 1 / steps,
        "errors": 0.01 * 0.5 ** np.cumsum([0, *slopes]),
        "log_covariance": noise**2 * np.eye(levels),
        "reference_shifts": np.zeros(levels),
    }
    return dataclasses.replace(harness.load(DATA / "format_1" / "measured.json"), **{**numbers, **changes})


def sine_noise(hurst, **more):
    return harness.Problem(f=lambda u: -u, g=np.cos, u0=0.5, hurst=hurst, **more)


def two_channels(hurst, **more):
    """They do not commute."""
    g = harness.Diagonal(lambda u: np.stack([np.cos(u[:, 1]), np.sin(u[:, 0])], axis=1))
    return harness.Problem(f=lambda u: -u, g=g, u0=[1, 0.5], hurst=hurst, **more)


def linear_noise(hurst, calculus=None):
    """dU = -U dt + U/2 dB, with its closed form."""
    rate = -1 - (calculus == "ito") / 8

    def solution(t, u0, B):
        return u0[:, None] * np.exp(rate * t[:, None] + B / 2)

    return harness.Problem(f=lambda u: -u, g=lambda u: u / 2, u0=1, hurst=hurst, calculus=calculus, solution=solution)


def geometric(hurst):
    """dX = X dB, through a scheme and a reference that ignore the problem's additive noise."""

    def euler(problem, u0, noise):
        return u0[:, None] * np.cumprod(1 + np.pad(noise.dB, ((0, 0), (1, 0), (0, 0))), axis=1)

    def exact(problem, u0, noise):
        return u0[:, None] * np.exp(np.cumsum(np.pad(noise.dB, ((0, 0), (1, 0), (0, 0))), axis=1))

    return harness.Problem(A=0, u0=1, hurst=hurst), {"scheme": euler, "reference_scheme": exact}


def single_euler(problem, u0, noise, inside=np.float32, factor=1):
    """Exponential Euler with its matrices in single precision, and its noise times `factor`."""
    exp, phi1, _ = (matrix.astype(np.float32) for matrix in problem.propagators(noise.h[0]))
    V = [u0.astype(inside)]
    for I in noise.convolution.swapaxes(0, 1).astype(inside):
        V.append(V[-1] @ exp.T + (noise.h[0] * problem.f(V[-1])).astype(inside) @ phi1.T + inside(factor) * I)
    return np.stack(V, axis=1)
