import math

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import harness
from harness.exact import a4, scan
from harness.exact.precise import context
from support import REFERENCE, laplacian


@pytest.mark.parametrize("row", REFERENCE["a4"], ids=lambda row: f"{row['A']},{row['span']}")
def test_against_the_table(row):
    A, found = np.array(row["A"], float), harness.a4_constants(row["A"], row["span"])
    for name in ("smoothing", "phi", "log_norm"):
        assert getattr(found, name) == pytest.approx(row[name], rel=1e-8)
    assert found.growth == pytest.approx(math.exp(max(0, row["log_norm"]) * row["span"]), rel=1e-8)
    At = A * found.smoothing_time
    assert np.linalg.norm(At @ scipy.linalg.expm(At), 2) == pytest.approx(row["smoothing"], rel=1e-8)
    phi1 = np.array(harness.phi(1, A * found.phi_time).tolist(), float)
    assert np.linalg.norm(phi1, 2) == pytest.approx(row["phi"], rel=1e-8)


@pytest.mark.parametrize(
    ("A", "span"),
    [
        (laplacian(6), 0.1),
        (laplacian(4), 1e-3),
        ([[-1, 2], [2, -1]], 1),
        ([[-1e8, 0], [0, 0]], 1),
        ([[-1, 50], [-50, -1]], 2),
        ([[0.5, 3], [-3, 0.5]], 1),
        ([[-3, 2], [0, -3]], 1),
    ],
)
def test_each_shortcut_against_the_general_path(A, span):
    found, A = harness.a4_constants(A, span), np.array(A, float)
    assert found.smoothing == pytest.approx(a4.general_smoothing(context(25), A, span)[1], rel=1e-9)
    assert found.phi == pytest.approx(a4.general_phi(context(25), A, span)[1], rel=1e-9)


def test_the_laplacian_in_closed_form():
    found = harness.a4_constants(laplacian(200), 0.1)
    assert (found.smoothing, found.phi, found.growth) == (pytest.approx(1 / math.e, rel=1e-14), 1, 1)
    assert found.log_norm == pytest.approx(-4 * 201**2 * math.sin(math.pi / 402) ** 2, rel=1e-13)


def test_the_highest_of_a_thousand_nearly_equal_humps():
    """With A = -I + N and N² = -ω² I, e^{At} = e^{-t} (cos ωt + N sin ωt/ω). Neighbours differ by under 2e-6."""
    omega = 2000
    N = np.array([[0, 5 * omega], [-omega / 5, 0]])
    A = N - np.eye(2)

    def height(t):
        return (
            t
            * math.exp(-t)
            * np.linalg.norm(A @ (math.cos(omega * t) * np.eye(2) + math.sin(omega * t) * N / omega), 2)
        )

    near_one = np.arange(625, 650) * math.pi / omega
    peaks = [
        -scipy.optimize.minimize_scalar(
            lambda s, t=t: -height(t + s / omega), bounds=(-1, 1), options={"xatol": 1e-9}
        ).fun
        for t in near_one
    ]
    assert harness.a4_constants(A, 2).smoothing == pytest.approx(max(peaks), rel=1e-9)


def test_a_peak_near_one_over_the_norm_does_not_depend_on_the_scale():
    row = REFERENCE["a4"][4]
    found = harness.a4_constants(1e9 * np.array(row["A"]), 1e-9 * row["span"])
    assert found.smoothing == pytest.approx(row["smoothing"], rel=1e-8)
    assert harness.a4_constants([[-2e9, 2e9], [0, 0]], 1).smoothing == pytest.approx(2**0.5 / math.e, rel=1e-8)


def test_past_the_float_range():
    assert harness.a4_constants([[-1, 1e4], [0, -1]], 1).growth == math.inf
    for A in (1000, [[1000, 1], [0, 1]]):
        assert math.inf == harness.a4_constants(A, 1).L


def test_zero():
    found = harness.a4_constants(np.zeros((2, 2)), 1)
    assert (found.smoothing, found.phi, found.log_norm, found.growth) == (0, 1, 0, 1)


def test_a_scan_that_mpmath_contradicts_is_not_trusted(monkeypatch):
    honest = scan.smoothing
    monkeypatch.setattr(scan, "smoothing", lambda A, t: 1.001 * honest(A, t))
    with pytest.raises(harness.Unsupported, match="ill-conditioned"):
        harness.a4_constants([[-1, 100], [0, -1]], 1)


@pytest.mark.parametrize(
    ("A", "span", "message"),
    [(-1, 0, "span must be above 0"), ([[0, 1e8], [-1e7, 0]], 1, "too fast"), (np.eye(200, k=1), 1, "limit is 128")],
)
def test_refusals(A, span, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.a4_constants(A, span)
