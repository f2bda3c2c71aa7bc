"""Every case, at every value of its parameters."""

import sys

import numpy as np
import pytest

import harness
from support import ROOT, Z

LINEAR = pytest.mark.fbm(tags="linear")


@pytest.mark.long
def test_the_order(fbm_case):
    assert fbm_case.assert_order().status == ("exact" if "exact" in fbm_case.variant.case.tags else "measured")


def test_the_assumptions_hold_but_for_those_it_declares(fbm_case):
    case, problem = fbm_case.variant.case, fbm_case.problem
    assert fbm_case.variant.assumptions().violated == case.breaks
    if "A4" in case.breaks:
        with pytest.raises(harness.AssumptionViolated):
            harness.assert_a4(problem)
    else:
        harness.assert_a4(problem, L=case.L, C=case.C)
    assert ("linear" in case.tags) == (problem.linear is not None)


@pytest.mark.long
@LINEAR
def test_the_law(fbm_case):
    assert harness.assert_exact_law(fbm_case.problem, seed=fbm_case.seed).detectable_variance < 0.05


@pytest.mark.long
@LINEAR
def test_the_sampled_error_against_the_exact_one(fbm_case):
    study = harness.strong_order(fbm_case.problem, steps=[4, 16, 64], paths=4096, norm="final", seed=fbm_case.seed)
    exact = [harness.exact_error(fbm_case.problem, n, "final") for n in study.steps]
    assert np.all(np.abs(study.errors - exact) < Z * study.standard_errors + 1e-12)


@LINEAR
@pytest.mark.long
def test_the_trapezoid_scheme_on_linear_cases(fbm_case):
    assert fbm_case.assert_order("exponential_trapezoid").scheme == "exponential_trapezoid"


@pytest.mark.slow
@pytest.mark.fbm(tags="nonlinear")
def test_the_trapezoid_scheme_on_nonlinear_cases(fbm_case):
    """On the Laplacian at H = 0.6 the slope is 0.03 above the edge, which takes more paths than the budget has."""
    study = fbm_case.assert_order("exponential_trapezoid", effort=2, max_paths=2**14)
    assert study.reference == "exponential_adams"


def test_the_catalogue_is_whole():
    cases, errors = harness.find_cases()
    assert not errors
    assert {case.name for case in cases} == {path.stem for path in (ROOT / "cases").glob("[a-z]*.py")}
    assert all("\n\n" in case.description for case in cases)  # the equation, and what it is there for


OWN = '''"""dU = -U dt, mój przykład."""
import harness
from helpers import RATE

@harness.case(order=1, parameters={"hurst": (0.6, 0.9), "u0": (1, 2)})
def mine(hurst=0.7, u0=1):
    return harness.Problem(A=RATE, f=lambda u: RATE * u, u0=u0, hurst=hurst)
'''


def write_case(folder, rate, encoding="utf-8"):
    folder.mkdir()
    (folder / "helpers.py").write_text(f"RATE = {rate}")
    (folder / "mine.py").write_text(OWN, encoding=encoding, newline="\r\n")
    return folder / "mine.py"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_case_as_windows_saves_it(tmp_path, encoding):
    case = harness.load_case(write_case(tmp_path / "mes cas é", -3, encoding))
    assert case(hurst=0.6).A == -3
    assert case.description == "dU = -U dt, mój przykład."
    assert [str(variant) for variant in case.variants(u0=5)] == ["mine-hurst=0.6-u0=5", "mine-hurst=0.9-u0=5"]


@pytest.mark.long
def test_two_folders_keep_their_own_helpers_and_reach_workers(tmp_path):
    before = list(sys.path)
    first, second = (harness.load_case(str(write_case(tmp_path / name, rate))) for name, rate in (("a", -1), ("b", -2)))
    assert (first().A, second().A) == (-1, -2)
    assert sys.path == before
    assert harness.strong_order(first(), steps=[2, 4], workers=2) == harness.strong_order(first(), steps=[2, 4])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef (", "broken.py, line 2: SyntaxError"),
        ("\n\nimport nothing_of_this_name", "broken.py, line 3: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "broken.py, line 2: SystemExit"),
        ("x = 1", "exactly one function decorated"),
        ("import harness\n@harness.case\ndef f(): pass", "line 2.*@harness.case\\(order=1\\)"),
        ("import harness\n@harness.case(1, {'hurts': [1]})\ndef f(hurst): pass", "Did you mean 'hurst'"),
        ("import harness\n@harness.case(1, {'hurst': 0.6})\ndef f(hurst): pass", "must be a tuple or list"),
        ("import harness\n@harness.case(1, {'hurst': []})\ndef f(hurst): pass", "would never run"),
        ("import harness\n@harness.case(1, breaks=['A5'])\ndef f(): pass", "unknown assumption"),
    ],
)
def test_a_broken_module_is_named_and_hides_no_other(tmp_path, source, message):
    folder = write_case(tmp_path / "cases", -1).parent
    (folder / "broken.py").write_text(source)
    cases, errors = harness.find_cases(folder / "broken.py", folder / "mine.py")
    assert [case.name for case in cases] == ["mine"]
    with pytest.raises(harness.BadInput, match=message):
        raise errors[0]


def test_cases_can_be_imported_too():
    from cases.stiff_laplacian import stiff_laplacian

    assert stiff_laplacian(m=3).A[0, 0] == -32
