"""What a program can rely on: names, arguments, flags, cases, tox environments and seeded numbers.

With a release on the path, `python tests/release/interface.py FILE` records them.
"""

import configparser
import inspect
import json
import sys
from pathlib import Path

import numpy as np

import harness
from fbm_harness.plugin import pytest_addoption
from harness.cli.arguments import make_parser
from harness.pytest_cases import CaseUnderTest


def arguments(function):
    """[name, kind, default] for each."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def members(kind):
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} - set(dir(Exception))
    return sorted(name for name in names if not name.startswith("_"))


def classes():
    found = {name: value for name in harness.__all__ if inspect.isclass(value := getattr(harness, name))}
    return {**found, "fbm_case": CaseUnderTest}


def signatures():
    found = {name: getattr(harness, name) for name in harness.__all__}
    found = {name: value for name, value in found.items() if not inspect.isclass(value) or "__init__" in vars(value)}
    for name, kind in classes().items():
        found |= {f"{name}.{m}": value for m in members(kind) if inspect.isfunction(value := getattr(kind, m, None))}
    return {name: arguments(value) for name, value in found.items() if name != "Noise"}  # only the harness makes one


def flags():
    class Recorder(list):
        def getgroup(self, name):
            return self

        def addoption(self, name, *_, default=None, **__):
            self.append([name, repr(default)])

        addini = addoption

    pytest_addoption(plugin := Recorder())
    (commands,) = [action.choices for action in make_parser()._actions if action.dest == "command"]
    return {"pytest": list(plugin)} | {
        name: [[(a.option_strings or [a.dest])[-1], repr(a.default)] for a in parser._actions]
        for name, parser in commands.items()
    }


def cases():
    return {
        case.name: [arguments(case.function), list(case.tags), [[str(v), repr(v.order)] for v in case.variants()]]
        for case in harness.find_cases()[0]
    }


def environments():
    tox = configparser.ConfigParser()
    tox.read(Path(harness.__file__).parent.parent / "tox.ini")
    return [name for name in tox.sections() if name.startswith("testenv:")]


def seeded_runs():
    """Between them they use each sampler, each scheme, each kind of start and each kind of reference."""

    def problem(name):
        case = harness.load_case(name)
        return case(m=6) if "m" in inspect.signature(case.function).parameters else case()

    def study(name, **options):
        found = harness.strong_order(problem(name), **{"paths": 600, "seed": 3, **options})
        return [*found.steps, found.reference_steps, *found.errors, *found.standard_errors]

    def graded(n):
        return np.linspace(0, 1, n + 1) ** 2

    runs = {f"fgn {n}": lambda n=n: harness.fgn(n, 0.8, 2, 3, seed=1)[:, -4:] for n in (5, 1000, 2**17)}
    for name in cases():
        runs[f"solve {name}"] = lambda name=name: harness.solve(problem(name), 12, paths=2, seed=2).u[:, -1]
        if name != "no_drift":  # its errors are rounding
            runs[f"study {name}"] = lambda name=name: study(name, paths=20)
    for scheme in ("euler", "linearly_implicit_euler", "exponential_euler_increment", "exponential_trapezoid"):
        runs[f"study by {scheme}"] = lambda scheme=scheme: study("allen_cahn", scheme=scheme, steps=[16, 32])
    return runs | {
        "study on a graded grid": lambda: study("one_channel", steps=[4, 8], grid=graded, norm="integral"),
        "error_limit": lambda: harness.error_limit(problem("ornstein_uhlenbeck"), 8, 600).limit[-3:],
        "sup_moment": lambda: harness.sup_moment(problem("scalar_sin").replace(u0=0), 8, paths=300).value,
        "assert_exact_law": lambda: (
            harness.assert_exact_law(problem("random_start"), steps=2048, paths=600).smallest_p_value
        ),
    }


if __name__ == "__main__":
    record = {
        "members": {name: members(kind) for name, kind in classes().items()},
        "bases": {name: [base.__name__ for base in kind.__mro__] for name, kind in classes().items()},
        "signatures": signatures(),
        "flags": flags(),
        "cases": cases(),
        "environments": environments(),
        "numbers": {name: np.ravel(run()).astype(float).tolist() for name, run in seeded_runs().items()},
    }
    sections = [f" {json.dumps(name)}: {json.dumps(section)}" for name, section in record.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
