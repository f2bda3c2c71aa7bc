"""Whatever a release offered is still there, and one seed still gives the numbers that it gave."""

import configparser
import json

import numpy as np
import pytest

from release import interface
from support import DATA, ROOT

# Recorded from each release; never to be changed. A later one has only the numbers that no earlier one has.
VERSIONS = "0.1.0", "0.2.1", "0.3.0", "0.4.0"
RELEASES = {version: json.loads((DATA / f"release_{version}.json").read_text()) for version in VERSIONS}
MEMBERS = RELEASES[VERSIONS[-1]]["members"]
NUMBERS = {name: values for released in RELEASES.values() for name, values in released["numbers"].items()}
# Each public name that a class has gained since the last release is a promise too, and is listed here on purpose.
ADDED = {}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def accepts_the_same_calls(old, new):
    """Public arguments keep their place, kind and default, or gain a default; new ones are optional."""
    old = [argument for argument in old if not argument[0].startswith("_")]
    required = {name for name, _, default in old if default is None}
    new = [[name, kind, None if name in required else default] for name, kind, default in new]
    positional = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
    optional = all(
        default is not None or kind.startswith("VAR") for _, kind, default in (a for a in new if a not in old)
    )
    return new[: len(positional)] == positional and all(argument in new for argument in old) and optional


def test_what_counts_as_a_break():
    def of(function):
        return interface.arguments(function)

    old = of(lambda a, b=1, *, c=2: 0)
    assert accepts_the_same_calls(old, of(lambda a=0, b=1, more=0, *, d=0, c=2: 0))
    for new in (lambda a, d=0, b=1, *, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1: 0, lambda a, b=1, *, c=2, d: 0):
        assert not accepts_the_same_calls(old, of(new))


@each_release
def test_functions_take_the_same_arguments(released):
    now = interface.signatures()
    assert [name for name, old in released["signatures"].items() if not accepts_the_same_calls(old, now[name])] == []


@each_release
def test_a_class_keeps_its_names_and_bases(released):
    for name, members in released["members"].items():
        kind = interface.classes()[name]
        assert set(members) <= set(interface.members(kind))
        public = {base for base in released["bases"][name] if not base.startswith("_") and base != "CaseUnderTest"}
        assert public <= {base.__name__ for base in kind.__mro__}


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_gains_no_name_by_accident(name):
    assert interface.members(interface.classes()[name]) == sorted(MEMBERS[name] + ADDED.get(name, []))


@each_release
def test_flags_cases_and_environments(released):
    flags = interface.flags()
    for command, old in released["flags"].items():
        assert [flag for flag in old if flag not in flags[command]] == []
    assert released["cases"].items() <= interface.cases().items()
    tox = configparser.ConfigParser()
    tox.read(ROOT / "tox.ini")
    assert set(released["environments"]) <= set(tox.sections())


@pytest.mark.parametrize("name", NUMBERS)
def test_one_seed_gives_the_released_numbers(name):
    np.testing.assert_allclose(np.ravel(interface.seeded_runs()[name]()), NUMBERS[name], rtol=1e-7)


@pytest.mark.parametrize("name", ["Simulator", "Recorded"])
def test_what_stands_in_for_a_scheme_promises_no_names(name):
    assert interface.members(interface.classes()[name]) == []
