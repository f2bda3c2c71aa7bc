"""The manual's examples run. On each page, the Python blocks run in order and then its tests are called."""

import re
import shlex
from pathlib import Path

import pytest

from harness.cli.arguments import make_parser
from support import ROOT
from trial.mutants import MUTANTS

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples(page, pytester):
    pytester.makepyfile(test_page="\n".join([*blocks(page, "python"), "def test_the_page_ran(): pass"]))
    outcomes = pytester.runpytest_subprocess().parseoutcomes()
    assert outcomes.keys() <= {"passed", "warnings"}
    assert outcomes["passed"] >= 1


@pytest.mark.parametrize("page", PAGES)
def test_commands_parse_and_links_lead_somewhere(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("fbm-harness"):
            assert make_parser().parse_args(shlex.split(line, comments=True)[1:]).run
    for target in re.findall(r"\]\(([^)#]+)", text(page)):
        assert (PAGES[page].parent / target).exists()


def outline(output):
    """Its words, with the numbers left out: their last digits depend on the machine."""
    return re.sub(r"-?\d[\d.,e+-]*", "0", output).split()


@pytest.mark.long
def test_the_tutorial_prints_what_it_shows(command, pytester, monkeypatch):
    monkeypatch.chdir(pytester.path)
    statuses = []
    for kind, file, body in re.findall(r'```(py|console)(?: title="(\S+)")?\n(.*?)```', text("tutorial.md"), re.DOTALL):
        if file:
            Path(file).write_text(body)
        elif kind == "py":  # the mended line
            Path("script.py").write_text(re.sub(r" +V\[:, k \+ 1\].*\n", body, Path("script.py").read_text()))
        else:
            typed, _, shown = body.partition("\n")
            status, output = command(*shlex.split(typed)[2:])
            assert outline(output) == outline(shown)
            statuses.append(status)
    assert statuses == [1, 0, 0]
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


def test_the_manual_names_tests_and_mutants_that_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    for name in re.findall(r"`(test_\w+)`", text("paper.md")):
        assert f"def {name}(" in source
    for name, (_, case) in MUTANTS.items():
        assert f"| `{name}` | `{case}` |" in text("trial.md")


def test_ci_runs_the_readmes_test_command():
    (command,) = [line for line in "".join(blocks("README.md", "sh")).splitlines() if line.endswith("bin/tox")]
    assert command in (ROOT / ".ci" / "run").read_text()
