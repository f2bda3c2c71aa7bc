import math

import numpy as np
import pytest

import harness
from harness import Problem
from support import laplacian, scalar_sin, stiff_laplacian


def rotation(frequency):
    return [[0, frequency], [-frequency, 0]]


def test_the_laplacian_meets_a4_with_one_bound_for_all_m():
    family = [stiff_laplacian(m=m) for m in (10, 20, 50, 100, 200)]
    for problem in family:
        assert harness.assert_a4(problem, L=1, C=1).smoothing == pytest.approx(1 / math.e)
    assert len(harness.assert_a4_family(family, factor=1.01)) == 5


@pytest.mark.parametrize(
    ("A", "bounds", "message"),
    [
        (rotation(100), {}, r"t\|A e\^\{At\}\| <= L = 10 is exceeded 10 times: it reaches 100 at t = 1"),
        ([[-1, 100], [0, -1]], {"L": 30}, r"e\^\{mu\[A\] t\} <= C = 10 is exceeded .*mu\[A\] = 49"),
        ([[-1, 100], [0, -1]], {"L": 20, "C": 1e30}, r"\|phi1\(At\)\| <= L = 20 is exceeded 1.322 times"),
    ],
)
def test_a_breach_names_the_inequality_and_the_amount(A, bounds, message):
    with pytest.raises(harness.AssumptionViolated, match=message):
        harness.assert_a4(A, 1, **bounds)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        ([rotation(w) for w in (10, 100, 1000)], "reaches 1000"),
        ([[[-1, c], [0, -1]] for c in (1, 100)], r"mu\[A\] = 49"),
    ],
)
def test_constants_that_grow_along_a_family(family, message):
    with pytest.raises(harness.AssumptionViolated, match=message):
        harness.assert_a4_family(family, 1)


def test_a_family_may_grow_to_the_factor_times_one():
    """t|A e^{At}| is the frequency, and the other constants are 1."""
    assert len(harness.assert_a4_family([rotation(0.1), rotation(1.9)], 1)) == 2
    with pytest.raises(harness.AssumptionViolated, match=r"reaches 2\.1"):
        harness.assert_a4_family([rotation(0.1), rotation(2.1)], 1)
    assert len(harness.assert_a4_family([rotation(3), rotation(30)], 1, factor=10.1)) == 2


def test_a_family_must_grow_and_a_matrix_needs_its_span():
    with pytest.raises(harness.BadInput, match="factor of 10"):
        harness.assert_a4_family([laplacian(10), laplacian(12)], 1)
    with pytest.raises(harness.BadInput, match="span must be given"):
        harness.assert_a4(laplacian(3))


def findings(**arguments):
    found = harness.check_assumptions(Problem(**{"A": -1, "u0": 1, "hurst": 0.7, **arguments}))
    return found, {row.quantity: row for row in found.findings}


DRIFTS = {
    "sin": (np.sin, ()),
    "tanh": (np.tanh, ()),
    "steep": (lambda u: np.tanh(1000 * u), ()),
    "fast": (lambda u: np.sin(50 * u), ()),
    "large": (lambda u: 1e6 * np.cos(u), ()),
    "cancelling": (lambda u: 1 - np.cos(u), ()),
    "rounded kink": (lambda u: np.sqrt(u * u + 1e-8), ()),
    "softplus": (lambda u: np.logaddexp(0, u), ()),
    "affine": (lambda u: 3 * u + 1e5, ()),
    "cubic": (lambda u: u - u**3, ("A1",)),
    "barely superlinear": (lambda u: u * np.log1p(u * u), ("A1",)),
    "chirp": (lambda u: np.sin(u * u), ("A1",)),
    "product": (lambda u: u * np.roll(u, 1, axis=1), ("A1",)),
    "abs": (np.abs, ("A2",)),
    "faint kink": (lambda u: np.sin(u) + 0.01 * np.abs(u - 1.234), ("A2",)),
    "far kink": (lambda u: np.clip(u, -20, 20), ("A2",)),
    "kink in the slope": (lambda u: np.tanh(u) * np.abs(np.tanh(u)), ("A2",)),
    "root": (lambda u: np.sqrt(np.abs(u)), ("A1", "A2")),
    "jump": (np.sign, ("A1", "A2")),
    "faster than any power": (lambda u: np.exp((1 + u * u) ** 0.2), ("A1", "A2")),
    "exp": (np.exp, ("A1", "A2")),
}


@pytest.mark.long
@pytest.mark.parametrize("m", [1, 5])
@pytest.mark.parametrize("name", DRIFTS)
def test_probing_f(name, m):
    f, violated = DRIFTS[name]
    found, _ = findings(A=-np.eye(m), f=f)
    assert found.violated == violated
    for row in found.findings:
        if row.assumption in ("A1", "A2"):
            assert (row.status, row.witness is None) in (("no violation found", True), ("violated", False))


def test_the_witness_is_where_the_fault_is():
    assert findings(f=lambda u: np.abs(u - 0.3))[1]["derivative 2 of f"].witness == pytest.approx([0.3], abs=1e-6)
    assert findings(f=lambda u: np.abs(u - 2) ** 0.5)[1]["Lipschitz constant of f"].witness == pytest.approx(
        [2], abs=1e-6
    )
    cubic = findings(f=lambda u: u - u**3)[1]
    assert abs(cubic["Lipschitz constant of f"].witness[0]) > 1e5
    assert cubic["derivative 1 of f"].detail == "grows like |x|^2.0"


def test_probed_constants_against_closed_forms():
    rows = findings(f=lambda u: np.sin(2 * u), b=lambda t: [[3 * math.sin(4 * t), 1]])[1]
    names = ["Lipschitz constant of f", "derivative 2 of f", "derivative 3 of f", "max |b_i(t)|"]
    assert [rows[name].value for name in names] == pytest.approx([2, 4, 8, 3], rel=0.02)


@pytest.mark.parametrize(
    ("b", "violated"),
    [
        (lambda t: 1 / (t - 0.3001), ("A3",)),
        (lambda t: 1 / (t - 0.5), ("A3",)),
        (lambda t: math.log(abs(t - 1 / 3)), ("A3",)),
        (lambda t: 1 / (1e-4 + (t - 0.3) ** 2), ()),
        (lambda t: float(t > 0.4), ()),
    ],
)
def test_probing_b(b, violated):
    assert findings(b=b)[0].violated == violated


def test_the_start_and_the_stiffness():
    A = [[-1, 0], [0, -10]]
    rows = findings(A=A, u0=harness.Gaussian([1, 1], 2), T=2)[1]
    assert [rows[name].value for name in ("E|A u0|²", "|A|(T - t0)", "mu[A](T - t0)")] == pytest.approx([303, 20, -2])
    sampled = findings(A=A, u0=lambda rng, paths: rng.choice([-1, 1], (paths, 2)))[1]
    assert sampled["E|A u0|²"].value == pytest.approx(101)


def test_the_summary_says_whether_the_theorem_applies():
    assert "No violation found" in str(harness.check_assumptions(scalar_sin()))
    assert "breaks H > 1/2" in str(harness.check_assumptions(scalar_sin(hurst=0.5)))
    assert "(A4) could not be checked" in str(findings(A=np.eye(520, k=1))[0])
    assert "(A1), (A2) could not" in str(findings(f=np.vectorize(math.sqrt))[0])
