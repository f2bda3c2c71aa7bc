"""The reference runs in the eigenbasis of A, which must change nothing but rounding."""

import numpy as np
import pytest

import harness
from harness import Problem
from harness.equation.eigenbasis import Frame
from support import laplacian


def conduction(conductivity):
    """Between m points and two walls, from m + 1 conductivities."""
    differences = np.diff(np.eye(len(conductivity) + 1)[:, 1:-1], axis=0)
    return -(len(conductivity) ** 2) * differences.T * conductivity @ differences


@pytest.mark.parametrize("A", [laplacian(65), conduction(1 + np.sin(np.linspace(0, np.pi, 71)) ** 2)])
def test_a_study_with_a_lopsided_drift_changes_by_rounding_alone(monkeypatch, A):
    x = np.linspace(0, 1, len(A))
    problem = Problem(A=A, f=lambda u: 9 * x * np.cos(np.roll(u, 1, axis=1)), u0=x**2, b=0.5, hurst=0.6, T=0.1)
    fast = harness.strong_order(problem, steps=[4, 8], paths=5)
    monkeypatch.setattr("harness.convergence.reference.eigenframe", Frame)
    np.testing.assert_allclose(fast.errors, harness.strong_order(problem, steps=[4, 8], paths=5).errors, rtol=1e-9)


def test_the_reference_and_the_levels_share_one_basis():
    """The scheme is exact for a constant f. Two bases, each right to rounding, would part by 1e-16 |A| T = 1e-9."""
    x = np.exp(np.linspace(-1, 1, 70))
    beam = Problem(A=-40 * laplacian(70) @ laplacian(70), f=lambda u: 0 * u + x, u0=x, hurst=0.7, T=1e-3)
    assert harness.strong_order(beam, steps=[4, 8], paths=2).errors.max() < 1e-13
