"""The pytest plugin. It loads in every project and under any pytest, so it imports `harness` only once it is used."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from fbm_harness import OURS
from fbm_harness.listener import listener

PROPERTY = "fbm_verdict"
WINDOWS = {"auto": None, "on": True, "off": False}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("fbm-harness")
    group.addoption("--fbm-seed", type=int, default=0, help="seed of fbm_case.assert_order (default 0)")
    group.addoption("--fbm-effort", type=float, default=1.0, help="scales its paths and their budget (default 1)")
    group.addoption("--fbm-windows", choices=WINDOWS, default="auto", help="its short windows and finer steps")
    group.addoption("--fbm-max-seconds", type=float, help="its limit on the clock, for each verdict")
    group.addoption("--fbm-tag", action="append", default=[], help="only cases with any of these tags")
    paths: Any = "paths" if hasattr(pytest, "version_tuple") else "pathlist"  # both came with pytest 7
    parser.addini("fbm_cases", "case modules or folders to run beside the built-in cases", type=paths)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "fbm(*cases, tags=()): the names, paths or tags of the cases for fbm_case")


@pytest.fixture
def fbm_case(request: pytest.FixtureRequest) -> Any:
    """Runs the test once for each case and parameter value; `@pytest.mark.fbm` narrows that."""
    if not hasattr(request, "param"):
        cause = "a test is run once for each case, which is settled before it starts"
        pytest.fail(f"fbm_case must be an argument of the test or of one of its fixtures: {cause}.", pytrace=False)
    if isinstance(request.param, Exception):
        pytest.fail(str(request.param), pytrace=False)
    names = "fbm_seed", "fbm_effort", "fbm_windows", "fbm_max_seconds"
    seed, effort, windows, seconds = map(request.config.getoption, names)
    return _ours().CaseUnderTest(request.param, seed, effort, WINDOWS[windows], seconds)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "fbm_case" in metafunc.fixturenames:
        _ours().parametrize(metafunc)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, None]:
    # These properties travel back from xdist's workers.
    token = listener.set(lambda verdict: item.user_properties.append((PROPERTY, _ours().row_of(verdict))))
    yield
    listener.reset(token)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    rows: dict[str, list[Any]] = {}
    for report in (report for group in terminalreporter.stats.values() for report in group):
        # Each report of a test, and of its subtests, repeats the verdicts so far.
        if found := [(*row, report.nodeid) for name, row in getattr(report, "user_properties", ()) if name == PROPERTY]:
            rows[report.nodeid] = max(found, rows.get(report.nodeid, []), key=len)
    if rows:
        terminalreporter.section("fbm-harness orders")
        terminalreporter.write_line(_ours().summary([row for test in sorted(rows) for row in rows[test]]))


def _ours() -> Any:
    spec = importlib.util.find_spec("harness")
    if spec and Path(spec.origin or "").resolve() != OURS:
        pytest.fail(f"`import harness` finds {spec.origin}, not fbm-harness. Rename that to use both.", pytrace=False)
    return importlib.import_module("harness.pytest_cases")
