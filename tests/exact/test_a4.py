import math
import re
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import harness
from harness.catalogue.finding import find_cases
from harness.exact import a4, by_mpmath, precise, scan
from support import REFERENCE, laplacian


@pytest.mark.parametrize("row", REFERENCE["a4"], ids=lambda row: f"{row['A']},{row['span']}")
def test_against_the_table(row):
    A, found = np.array(row["A"], float), harness.a4_constants(row["A"], row["span"])
    for name in ("smoothing", "phi", "log_norm"):
        assert getattr(found, name) == pytest.approx(row[name], rel=1e-8)
    assert found.growth == pytest.approx(math.exp(max(0, row["log_norm"]) * row["span"]), rel=1e-8)
    for name in ("smoothing", "phi"):
        low, high = getattr(found.bounds, name)
        assert row[name] * (1 - 2e-8) <= low <= getattr(found, name) <= high <= row[name] * 1.001
    assert found.evidence == "proof"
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
    assert found.smoothing == pytest.approx(a4.general_peak("smoothing", A, span, found.log_norm + 1).value, rel=1e-9)
    assert found.phi == pytest.approx(max(1, a4.general_peak("phi", A, span, found.log_norm + 1).value), rel=1e-9)


def test_the_laplacian_in_closed_form():
    found = harness.a4_constants(laplacian(200), 0.1)
    assert (found.smoothing, found.phi, found.growth) == (pytest.approx(1 / math.e, rel=1e-14), 1, 1)
    assert found.log_norm == pytest.approx(-4 * 201**2 * math.sin(math.pi / 402) ** 2, rel=1e-13)


@pytest.mark.long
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


def test_a_scan_that_the_balls_contradict_is_not_trusted(monkeypatch):
    honest = scan.matrices
    monkeypatch.setattr(scan, "matrices", lambda *arguments: 1.001 * honest(*arguments))
    with pytest.raises(harness.Unsupported, match="ill-conditioned"):
        harness.a4_constants([[-1, 100], [0, -1]], 1)


@pytest.mark.parametrize(
    ("A", "span", "message"),
    [(-1, 0, "span must be above 0"), ([[0, 1e8], [-1e7, 0]], 1, "too fast"), (np.eye(600, k=1), 1, "limit is 512")],
)
def test_refusals(A, span, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.a4_constants(A, span)


@pytest.mark.parametrize(
    "A",
    [[[-1, 100], [0, -1]], laplacian(100), [[-1, 5], [-5, -1]], harness.Spectral([-1, -4e9])],
    ids=["non-normal", "the Laplacian", "normal", "Spectral"],
)
def test_there_is_no_answer_where_mpmath_disagrees(A, monkeypatch):
    def slightly_off(digits):
        mp = precise.context(digits)
        exp, expm = mp.exp, mp.expm
        mp.exp, mp.expm = lambda z: 1.000001 * exp(z), lambda Z: 1.000001 * expm(Z)
        return mp

    monkeypatch.setattr(by_mpmath, "context", slightly_off)
    with pytest.raises(harness.Unsupported, match="ball arithmetic and mpmath disagree"):
        harness.a4_constants(A, 1)


def spectral_norm(matrix):
    return mpmath.sqrt(max(mpmath.eigsy(matrix.T * matrix, eigvals_only=True)))


@pytest.mark.parametrize("m", [3, 10, pytest.param(24, marks=pytest.mark.long)])
def test_the_laplacians_constants_against_mpmaths_own_exponential(m):
    """Each is reached at its time, and not exceeded at others."""
    found = harness.a4_constants(laplacian(m), 0.1)
    with mpmath.workdps(30):
        A, identity = mpmath.matrix(laplacian(m).tolist()), mpmath.eye(m)

        def constants(t):
            exp = mpmath.expm(A * t)
            phi = (A * t) ** -1 * (exp - identity)
            return [float(spectral_norm(each)) for each in (A * t * exp, phi, exp)]

        at_the_peak, near_zero = constants(found.smoothing_time), constants(1e-14)
        elsewhere = np.max([constants(t) for t in (1e-4, 3e-3, 0.1)], axis=0)
    for reported in (found.smoothing, found.phi, found.growth), found.by_mpmath:
        assert reported == pytest.approx((at_the_peak[0], *near_zero[1:]), rel=1e-12)
        assert np.all(elsewhere <= reported)


@pytest.mark.long
@pytest.mark.parametrize("case", find_cases()[0], ids=lambda case: case.name)
def test_mpmath_repeats_the_constants_of_every_catalogue_case(case):
    rows = [row for row in harness.check_assumptions(case()).findings if row.assumption == "A4"]
    assert len(rows) == 3
    for row in rows:
        balls, again = map(float, re.search(r"(\S+) by ball arithmetic, (\S+) by mpmath", row.detail).groups())
        assert row.value == pytest.approx(balls) == again


def test_beyond_its_size_limit_mpmath_gives_no_value():
    A = -np.eye(33) + 0.5 * np.eye(33, k=1)
    found = harness.a4_constants(A, 1)
    assert np.isnan(found.by_mpmath).tolist() == [True, True, False]
    assert "too large for mpmath" in str(harness.check_assumptions(harness.Problem(A=A, hurst=0.7)))


@pytest.mark.parametrize("A", [[[1e78]], np.diag([1e78, -1]), harness.Spectral([1e78, -1]), [[3000, 1], [-1, 3000]]])
def test_growth_beyond_any_ball_is_a_violation(A):
    with pytest.raises(harness.AssumptionViolated, match="reaches inf"):
        harness.assert_a4(A, 1)


def test_a_breach_that_cannot_be_proved_is_no_pass():
    """t|A e^{At}| is 1e18 at t = 1."""
    A = [[0, 1e18], [-1e18, 0]]
    with pytest.raises(harness.Unsupported, match=r"seems to reach 1e\+18"):
        harness.assert_a4(A, 1)
    rows = harness.check_assumptions(harness.Problem(A=A, hurst=0.7)).findings
    assert next(row.status for row in rows if row.assumption == "A4") == "not checked"


def test_the_ends_of_the_float_range():
    for A, span in (np.diag([-1e15, -1]), 1), ([[-1e299]], 1e-299):
        found = harness.a4_constants(A, span)
        assert (found.evidence, found.bounds.smoothing.high) == ("proof", pytest.approx(1 / math.e))
    with pytest.raises(harness.Unsupported, match="entries of A must be below"):
        harness.a4_constants([[-1e308]], 1e-308)


def beats(t):
    return np.array([s * np.linalg.norm(SPIKY @ scipy.linalg.expm(SPIKY * s), 2) for s in t])


SPIKY = np.array([[-3, 300 * 40], [-300 / 40, -3]])


@pytest.mark.parametrize("blind", [False, True])
def test_a_narrow_peak_that_a_scan_steps_over(blind, monkeypatch):
    """The bound lies between the top and all that 200 times show. The bisection finds it with no help."""
    coarse = np.geomspace(1e-6, 1, 200)
    top = beats(np.linspace(0.32, 0.345, 2001)).max()
    L = 0.9995 * top
    assert beats(coarse).max() < L
    if blind:
        monkeypatch.setattr(
            scan, "peak", lambda name, A, span: (0.01, np.linalg.norm(scan.matrices(name, A, np.array([0.01]))[0], 2))
        )
    found = harness.a4_constants(SPIKY, 1)
    assert L < found.bounds.smoothing.low <= beats([found.smoothing_time])[0] * (1 + 1e-10)
    assert top <= found.bounds.smoothing.high < 1.002 * top
    with pytest.raises(harness.AssumptionViolated, match=r"t\|A e\^\{At\}\| <= L .* That is proved"):
        harness.assert_a4(SPIKY, 1, L=L, C=1e300)


@pytest.mark.parametrize("trial", range(6))
def test_no_time_exceeds_the_upper_bounds(trial, seed):
    rng = np.random.default_rng([seed, trial])
    A = rng.standard_normal((3, 3)) * 10 ** rng.uniform(-1, 1.5, (3, 3)) - 5 * np.eye(3)
    found, t = harness.a4_constants(A, 1), np.linspace(0, 1, 2001)[1:, None, None]
    E = scipy.linalg.expm(A * t)
    for name, values in ("smoothing", t * A @ E), ("phi", np.linalg.solve(A * t, E - np.eye(3))):
        (low, high), largest = getattr(found.bounds, name), np.linalg.norm(values, 2, axis=(1, 2)).max()
        assert largest * (1 - 1e-9) <= low <= high < 1.01 * low


@pytest.mark.long
def test_a_large_non_normal_matrix_is_scanned():
    """Its blocks are a row of the table, and smaller ones, in another orthonormal basis."""
    row = next(
        row
        for row in REFERENCE["a4"]
        if row["log_norm"] > 0 and len(row["A"]) == 2 and row["A"][0][1] != row["A"][1][0]
    )
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((50, 50)))[0]
    A = Q @ scipy.linalg.block_diag(row["A"], -np.diag(np.arange(48.0) ** 2)) @ Q.T
    found = harness.a4_constants(A, row["span"])
    assert (found.smoothing, found.phi) == pytest.approx((row["smoothing"], row["phi"]), rel=1e-8)
    assert (found.evidence, found.bounds.smoothing.high) == ("scan", math.inf)
    rows = harness.check_assumptions(harness.Problem(A=A, hurst=0.7, T=row["span"]), L=2 * found.L).findings
    assert next(each.status for each in rows if each.assumption == "A4") == "no violation found"


@pytest.mark.long
def test_a_matrix_that_is_symmetric_up_to_rounding():
    rates = -np.square(512 * np.sin(np.pi * np.arange(256) / 256))
    A = np.fft.ifft(rates[:, None] * np.fft.fft(np.eye(256), axis=0), axis=0).real
    assert not np.array_equal(A, A.T)
    found = harness.a4_constants(A, 1)
    assert found.smoothing == pytest.approx(1 / math.e, rel=1e-12)
    assert 1 / math.e - 1e-7 < found.bounds.smoothing.low < 1 / math.e < found.bounds.smoothing.high < 1 / math.e + 1e-7


def test_eigenvalues_need_no_matrix():
    found = harness.a4_constants(harness.Spectral(np.linspace(-1e9, 0.5, 10**6)), 2)
    expected = {"smoothing": math.e, "phi": math.e - 1, "growth": math.e}
    for name, value in expected.items():
        assert (getattr(found, name), *getattr(found.bounds, name)) == pytest.approx([value] * 3, rel=1e-15)


def test_the_precision_of_other_users_of_flint_is_kept():
    before = flint.ctx.prec
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(harness.a4_constants, [[[-1, 100], [0, -1]]] * 4, [1, 0.5] * 2))
    assert (flint.ctx.prec, found[:2]) == (before, found[2:])
