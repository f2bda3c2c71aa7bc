"""The pytest plugin. It loads in every project, so it imports nothing heavy until a test asks for a case."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pytest

from harness.base.listener import listener
from harness.base.unstated import CASE_SCHEME
from harness.errors import BadInput

if TYPE_CHECKING:
    from harness import Case, Problem, Study, Variant, Verdict

PROPERTY = "fbm_verdict"
WINDOWS = {"auto": None, "on": True, "off": False}
CASES = pytest.StashKey[dict[tuple[str, ...], tuple[list["Case"], list[BadInput]]]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("fbm-harness")
    group.addoption("--fbm-seed", type=int, default=0, help="seed of fbm_case.assert_order (default 0)")
    group.addoption("--fbm-effort", type=float, default=1.0, help="scales its paths and their budget (default 1)")
    group.addoption("--fbm-windows", choices=WINDOWS, default="auto", help="its views beside the whole interval")
    group.addoption("--fbm-max-seconds", type=float, help="its limit on the clock, for each verdict")
    group.addoption("--fbm-tag", action="append", default=[], help="only cases with any of these tags")
    parser.addini("fbm_cases", "case modules or folders to run beside the built-in cases", type="paths")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "fbm(*cases, tags=()): the names, paths or tags of the cases for fbm_case")
    config.stash[CASES] = {}


@dataclass(frozen=True)
class CaseUnderTest:
    """What the fixture `fbm_case` gives."""

    variant: "Variant"
    seed: int
    effort: float
    windows: bool | None = None
    max_seconds: float | None = None

    @property
    def problem(self) -> "Problem":
        return self.variant.problem

    def assert_order(self, scheme: Any = CASE_SCHEME, order: float | None = None, **options: Any) -> "Study":
        """`harness.assert_strong_order` here, by default of the case's scheme.

        The default claim is the built-in scheme's own, else the case's.
        """
        __tracebackhide__ = True
        from harness import assert_strong_order
        from harness.catalogue.case import claim_for, scheme_for

        scheme = scheme_for(self.variant.case, scheme)
        settings = {name: getattr(self, name) for name in ("seed", "effort", "windows", "max_seconds")}
        options = {**settings, "steps": self.variant.case.steps, **options}
        if order is None:
            order, at_least, _ = claim_for(self.variant, scheme, options["steps"] or self.variant.case.steps)
            options.setdefault("at_least", at_least)
        return assert_strong_order(self.problem, order, scheme=scheme, **options)


@pytest.fixture
def fbm_case(request: pytest.FixtureRequest) -> CaseUnderTest:
    """Runs the test once for each case and parameter value; `@pytest.mark.fbm` narrows that."""
    if isinstance(request.param, BadInput):
        pytest.fail(str(request.param), pytrace=False)
    seed, effort, windows, seconds = map(
        request.config.getoption, ("fbm_seed", "fbm_effort", "fbm_windows", "fbm_max_seconds")
    )
    return CaseUnderTest(request.param, seed, effort, WINDOWS[windows], seconds)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "fbm_case" not in metafunc.fixturenames:
        return
    from harness.base.values import unknown
    from harness.catalogue.finding import built_in_names, shelved_if_asked, with_tags

    config, marker = metafunc.config, metafunc.definition.get_closest_marker("fbm")
    chosen, keywords = (marker.args, dict(marker.kwargs)) if marker else ((), {})
    names = built_in_names()
    everything = (*names, *map(str, config.getini("fbm_cases")))
    is_name = [
        place in names or (str(place).isidentifier() and not (config.rootpath / place).exists()) for place in chosen
    ]
    places = tuple(str(place if name else config.rootpath / place) for place, name in zip(chosen, is_name, strict=True))
    tags, wanted = keywords.pop("tags", ()), config.getoption("fbm_tag")
    tags = [tags] if isinstance(tags, str) else tags
    cases, errors = _found(config, places or everything)
    # Only the test itself can ask for the literature: its scheme may count on the paper's form of the equation.
    if not places and (more := shelved_if_asked(cases, tags)):
        cases, errors = _found(config, (*everything, *more))
    try:
        for keyword in keywords:
            raise unknown("argument of the marker fbm", keyword, ["tags"])
        cases = with_tags(cases, tags)
        if wanted:
            usual = _found(config, everything)[0]
            usual = _found(config, (*everything, *shelved_if_asked(usual, wanted)))[0]
            with_tags([*cases, *usual], wanted)  # a mistyped tag must not skip everything
            cases = [case for case in cases if set(case.tags) & set(wanted)]
    except BadInput as error:
        cases, errors = [], [*errors, error]
    variants = [variant for case in cases for variant in case.variants()]
    ids = [*map(str, variants), *(f"broken-{number}" for number in range(1, len(errors) + 1))]
    metafunc.parametrize("fbm_case", [*variants, *errors], ids=ids, indirect=True)


def _found(config: pytest.Config, places: tuple[str, ...]) -> tuple[list["Case"], list[BadInput]]:
    from harness import find_cases

    if places not in config.stash[CASES]:
        config.stash[CASES][places] = find_cases(*places)
    return config.stash[CASES][places]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, None]:
    def record(verdict: "Verdict") -> None:
        from harness.studies.study import views_of

        study = verdict.study
        measured = study.status if math.isnan(study.order) else f"{study.order:.3f}"
        if not math.isnan(half_width := study.interval()[1] - study.order):
            measured += f" ± {half_width:.3f}"
        deciding = views_of(study)[:1] if verdict.outcome != "inconclusive" else ()
        rate = "".join(f"{view.rate:z.3f} ({view.place})" for view in deciding)
        row = verdict.outcome, str(verdict.claim), measured, rate, study.scheme, study.paths, study.seed
        item.user_properties.append((PROPERTY, row))  # these travel back from xdist's workers

    token = listener.set(record)
    yield
    listener.reset(token)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    reports = [report for group in terminalreporter.stats.values() for report in group]
    rows = [
        (*row, report.nodeid)
        for report in sorted((r for r in reports if getattr(r, "when", "") == "call"), key=lambda r: r.nodeid)
        for name, row in getattr(report, "user_properties", ())
        if name == PROPERTY
    ]
    if rows:
        from harness.base.table import Table
        from harness.report.text import printable

        columns = {
            "verdict": "",
            "claimed": "",
            "measured (95%)": "",
            "deciding rate": "",
            "scheme": "",
            "paths": "d",
            "seed": "d",
            "test": "",
        }
        terminalreporter.section("fbm-harness orders")
        terminalreporter.write_line(printable(str(Table(columns, rows))))
