import re
import subprocess
import sys
from functools import partial

import pytest

from harness.cli.inspecting import TEMPLATE

ORDERS = """
import pytest

@pytest.mark.fbm("ornstein_uhlenbeck", "singular")
def test_order(fbm_case):
    fbm_case.assert_order()

@pytest.mark.fbm("singular")
def test_wrong_claim(fbm_case):
    fbm_case.assert_order(order=0.5)
"""


def summary(result):
    return [line.split() for line in result.outlines if re.match(r"(pass|fail) +order", line)]


@pytest.mark.long
def test_the_summary_is_the_same_under_xdist_and_in_any_order(pytester):
    pytester.makepyfile(test_it=ORDERS)
    run = partial(pytester.runpytest_subprocess, "--tb=no", "--fbm-windows", "off")
    serial = run()
    serial.assert_outcomes(passed=4, failed=1)
    serial.stdout.re_match_lines(
        [
            r"=+ fbm-harness orders",
            r"pass +order 1 ± 0.05 +[01]\.\d+ +\[0\.9\d+, 1\.0\d+\] .*ornstein_uhlenbeck-hurst=0.5",
        ]
    )
    assert [row[0] for row in summary(serial)] == ["pass"] * 4 + ["fail"]
    backward = run("test_it.py::test_wrong_claim", "test_it.py::test_order")
    assert summary(backward) == summary(run("-n", "2")) == summary(serial)


@pytest.mark.long
def test_seed_and_effort(pytester):
    pytester.makepyfile(ORDERS)
    result = pytester.runpytest_subprocess("-k", "wrong", "--tb=no", "--fbm-seed", "7", "--fbm-effort", "4")
    assert summary(result)[0][-3:-1] == ["1024", "7"]


@pytest.mark.long
def test_windows_and_the_time_limit(pytester):
    pytester.makepyfile(ORDERS)
    on, off = (pytester.runpytest_subprocess("-k", "wrong", "--fbm-windows", way).stdout.str() for way in ("on", "off"))
    assert ("short windows" in on, "short windows" in off) == (True, False)
    late = pytester.runpytest_subprocess("-k", "test_order", "--fbm-max-seconds", "1e-9")
    late.stdout.fnmatch_lines(["*Inconclusive*", "*Next step*max_seconds = 1e-09*"])


@pytest.mark.long
def test_tags_filter_and_a_mistyped_one_is_an_error(pytester):
    pytester.makepyfile(
        """
        import pytest

        @pytest.mark.fbm(tags=["stiff"])
        def test_it(fbm_case):
            assert fbm_case.problem.m > 1
        """
    )
    result = pytester.runpytest_subprocess("-v", "--fbm-tag", "linear")
    result.assert_outcomes(passed=1)
    result.stdout.re_match_lines([r".*test_it\[heat_equation\] PASSED"])
    result = pytester.runpytest_subprocess("--fbm-tag", "linaer")
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*Did you mean 'linear'*"])


@pytest.mark.long
@pytest.mark.parametrize("regular_package", [True, False])
def test_a_project_with_its_own_package_named_cases(pytester, regular_package):
    pytester.makeini("[pytest]\nfbm_cases = cases\npythonpath = .")
    files = {"cases/_constants": "RATE = -3", "cases/broken": "\n1 / 0"}
    files["cases/own"] = "from cases._constants import RATE\n" + TEMPLATE.format(name="own").replace("-3,", "RATE,")
    pytester.makepyfile(**files, **({"cases/__init__": ""} if regular_package else {}))
    pytester.makepyfile(
        test_it="""
        from cases.own import own

        def test_it(fbm_case):
            assert fbm_case.problem.m >= 1 and own().A == -3
        """
    )
    result = pytester.runpytest_subprocess("-n", "2", "-v", "-k", "own or stiff_laplacian or broken")
    result.assert_outcomes(passed=4, errors=1)
    result.stdout.fnmatch_lines(["*broken.py, line 1: ZeroDivisionError*"])


def test_other_projects_import_nothing_heavy(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")  # other plugins may import NumPy themselves
    pytester.makepyfile(
        """
        import sys

        def test_it():
            assert "fbm_harness.plugin" in sys.modules
            assert not {"harness", "numpy", "scipy", "mpmath", "numba", "matplotlib"} & set(sys.modules)
        """
    )
    result = pytester.runpytest_subprocess("-p", "fbm_harness.plugin")
    result.assert_outcomes(passed=1)
    result.stdout.no_fnmatch_line("*fbm-harness orders*")


@pytest.mark.long
def test_small_work_does_not_load_the_compiler():
    code = "import harness, sys; harness.solve(harness.Problem(A=-1, hurst=0.7), 8); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_fixture_cannot_be_asked_for_late(pytester):
    pytester.makepyfile("def test_it(request): request.getfixturevalue('fbm_case')")
    result = pytester.runpytest()
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*fbm_case must be an argument of the test*"])
