"""A special case stays only if a named input needs it. Sampling misleads each verdict with nominal probability 1e-6."""

import pytest

import harness
from support import ROOT
from trial.special_cases import CASES


def outcome(case):
    try:
        harness.assert_strong_order(case.problem, case.claim, scheme=case.scheme, **dict(case.options))
    except harness.OrderMismatch as error:
        return "fail" if case.cause in str(error) else "fail, for another cause"
    except harness.Inconclusive:
        return "inconclusive"
    return "pass"


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_its_input_needs_it(name, monkeypatch, record_figure):
    """On the seed where each was found. The verdict with it is right on any seed, which other tests hold."""
    assert outcome(CASES[name]) == CASES[name].outcome
    monkeypatch.setattr(*CASES[name].removal)
    without = outcome(CASES[name])
    record_figure(f"without {name}: {without}")
    assert without != CASES[name].outcome


@pytest.mark.parametrize("name", CASES)
def test_what_is_removed_is_still_there(name):
    """The test above is slow, so a rename would long go unseen."""
    owner, attribute, _ = CASES[name].removal
    assert hasattr(owner, attribute)


def test_the_manual_lists_each():
    page = (ROOT / "docs" / "experiments.md").read_text(encoding="utf-8").lower()
    assert [name for name in CASES if f"| {name} |" not in page] == []
