"""What the pytest plugin does once a test uses it: the cases of `fbm_case`, and the closing table."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import pytest

from harness.base.table import Table
from harness.base.unstated import CASE_SCHEME
from harness.base.values import unknown
from harness.catalogue.case import Case, Variant, claim_for, scheme_for
from harness.catalogue.finding import built_in_names, find_cases, shelved_if_asked, with_tags
from harness.convergence.study import Study, measured_text
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.report.text import printable
from harness.verdict.assertions import assert_strong_order
from harness.verdict.judge import Verdict

Found = tuple[list[Case], list[BadInput]]

FOUND: WeakKeyDictionary[Any, dict[tuple[str, ...], Found]] = WeakKeyDictionary()  # in each run of pytest


@dataclass(frozen=True)
class CaseUnderTest:
    """What the fixture `fbm_case` gives."""

    variant: Variant
    seed: int
    effort: float
    windows: bool | None = None
    max_seconds: float | None = None

    @property
    def problem(self) -> Problem:
        return self.variant.problem

    def assert_order(self, scheme: Any = CASE_SCHEME, order: float | None = None, **options: Any) -> Study:
        """`harness.assert_strong_order` here, by default of the case's scheme.

        The default claim is the built-in scheme's own, else the case's.
        """
        __tracebackhide__ = True
        scheme = scheme_for(self.variant.case, scheme)
        settings = {name: getattr(self, name) for name in ("seed", "effort", "windows", "max_seconds")}
        options = {**settings, "steps": self.variant.case.steps, **options}
        if order is None and self.variant.case.order is None:
            pytest.skip(f"case {self.variant} claims no strong order")
        if order is None:
            order, at_least, _ = claim_for(self.variant, scheme, options["steps"] or self.variant.case.steps)
            options.setdefault("at_least", at_least)
        return assert_strong_order(self.problem, order, scheme=scheme, **options)


def parametrize(metafunc: "pytest.Metafunc") -> None:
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
    # Only the test itself can ask for a shelf: its scheme may count on the paper's form, and on arrays.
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


def _found(config: Any, places: tuple[str, ...]) -> Found:
    if places not in (found := FOUND.setdefault(config, {})):
        found[places] = find_cases(*places)
    return found[places]


def row_of(verdict: Verdict) -> tuple[str | int, ...]:
    study = verdict.study
    return (
        verdict.outcome,
        str(verdict.claim),
        *measured_text(study, verdict.alpha),
        study.scheme,
        study.paths,
        study.seed,
    )


def summary(rows: list[Any]) -> str:
    """Each row is a `row_of`, and then its test."""
    headings = "verdict", "claimed", "measured", "interval", "scheme"
    return printable(str(Table({**dict.fromkeys(headings, ""), "paths": "d", "seed": "d", "test": ""}, rows)))
