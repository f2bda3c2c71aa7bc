"""Cases: the decorator that makes one, and finding them by name or by path."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness._input import number, shown, unknown
from harness._modules import load_module
from harness.checks.a4 import DEFAULT_BOUND
from harness.checks.assumptions import BREAKABLE, Assumptions, check_assumptions
from harness.checks.verdict import Claim
from harness.errors import BadInput, BadType
from harness.problem import Problem
from harness.schemes import Scheme, get_scheme
from harness.schemes._scheme import BuiltIn
from harness.schemes.running import describe
from harness.studies.plan import make_plan

# By its place and not by import: the user's project may have a package `cases` of its own. Ours has no
# __init__.py, so that it never hides theirs.
BUILT_IN_FOLDER = Path(__file__).resolve().parent.parent / "cases"

Order = float | Callable[[Problem], float]


@dataclass(eq=False, repr=False)
class Case:
    """A function that returns a `Problem`, with what is expected of it. Made by `case`."""

    function: Callable[..., Problem]
    order: Order
    parameters: dict[str, tuple[Any, ...]]
    tags: tuple[str, ...]
    steps: tuple[int, ...] | None
    breaks: tuple[str, ...]
    L: float | None
    C: float | None

    def __post_init__(self) -> None:
        functools.update_wrapper(self, self.function)
        self.name: str = self.function.__name__
        self._origin = self._digest = ""  # what it was loaded by, and from which source
        module_doc = getattr(self.function, "__globals__", {}).get("__doc__")
        self.description: str = inspect.cleandoc(self.function.__doc__ or module_doc or "")

    def __call__(self, *arguments: Any, **values: Any) -> Problem:
        self._require_known(values)
        problem = self.function(*arguments, **values)
        if not isinstance(problem, Problem):
            raise BadType(f"case {self.name} must return a harness.Problem, got {shown(problem)}")
        return problem

    def __repr__(self) -> str:
        return f"<case {self.name}>"

    def variants(self, **fixed: Any) -> list["Variant"]:
        """The case at each combination of its parameter values, with those in `fixed` held."""
        self._require_known(fixed)
        choices = {**self.parameters, **{name: (value,) for name, value in fixed.items()}}
        return [
            Variant(self, dict(zip(choices, values, strict=True))) for values in itertools.product(*choices.values())
        ]

    def _takes(self, name: str) -> bool:
        known = inspect.signature(self.function).parameters
        return name in known or any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values())

    def _require_known(self, names: Iterable[str]) -> None:
        for name in names:
            if not self._takes(name):
                raise unknown(f"parameter of {self.name}", name, inspect.signature(self.function).parameters)


@dataclass(frozen=True, repr=False)
class Variant:
    """A case at one choice of its parameters."""

    case: Case
    values: dict[str, Any]

    def __repr__(self) -> str:
        return "-".join([self.case.name, *(f"{name}={value}" for name, value in self.values.items())])

    @functools.cached_property
    def problem(self) -> Problem:
        try:
            return self.case(**self.values)
        except Exception as error:
            raise BadInput(f"case {self} raised {describe(error)}") from error

    @property
    def order(self) -> float:
        """What exponential Euler is expected to show."""
        order, problem = self.case.order, self.problem
        try:
            return Claim(order(problem) if callable(order) else order).order
        except Exception as error:
            raise BadInput(f"the order of case {self} raised {describe(error)}") from error

    def assumptions(self) -> Assumptions:
        return check_assumptions(self.problem, L=self.case.L or DEFAULT_BOUND, C=self.case.C or DEFAULT_BOUND)

    def _broken_declaration(self, found: Assumptions) -> str | None:
        """How the findings contradict what the case states, if they do."""
        if unseen := [name for name in self.case.breaks if name not in found.violated + found._unchecked]:
            return f"The case declares that it breaks ({unseen[0]}), but no violation was found."
        if (self.case.L or self.case.C) and "A4" in found.violated and "A4" not in self.case.breaks:
            return "The case states bounds for (A4) that do not hold."
        return None

    def _claim(self, scheme: Scheme, steps: Sequence[int] | None = None) -> tuple[float, bool, str]:
        """(order, at_least, whose claim it is): the built-in scheme's own where it holds, else the case's."""
        function, problem, expected = get_scheme(scheme), self.problem, self.order
        if not isinstance(function, BuiltIn):
            return expected, False, "the case's"
        own = function.order(problem.hurst)
        euler = get_scheme("exponential_euler")
        assert isinstance(euler, BuiltIn)
        if function is euler:
            return expected, False, "the scheme's own" if math.isclose(own, expected) else "the case's"
        if expected < euler.order(problem.hurst) - 1e-12:
            return expected, function.at_least, "the case's, which expects less than the usual order"
        coarsest = make_plan(problem, [function], self.case.steps if steps is None else steps).levels[0]
        if function.needs_resolution and (stiffness := coarsest.h.max() * problem._flow.norm) > 1:
            reason = f"the case's, as the scheme's own needs h|A| <= 1 and here it is {stiffness:.3g}"
            return expected, function.at_least, reason
        return own, function.at_least, "the scheme's own"


def case(
    order: Order,
    parameters: Mapping[str, Iterable[Any]] | None = None,
    *,
    tags: Iterable[str] = (),
    steps: Sequence[int] | None = None,
    breaks: Iterable[str] = (),
    L: float | None = None,
    C: float | None = None,
) -> Callable[[Callable[..., Problem]], Case]:
    """Make a function that returns a `Problem` into a case.

    order       what exponential Euler should show: a number, `math.inf` for exact, or a function of the problem
    parameters  the values to test for each argument; every combination is run
    steps       the levels on which the order is claimed, if not the default ones
    breaks      the assumptions, of "A1" to "A4", that the case breaks on purpose
    L, C        the bounds that it states for (A4)
    """
    if not callable(order):
        Claim(order)
    elif not _takes_a_problem(order):
        raise BadType("order must be a number or a function of the problem, as in @harness.case(order=1)")
    if not isinstance(parameters, Mapping | None):
        raise BadType(f"parameters must map each name to its values, got {shown(parameters)}")
    choices = {name: _several(f"parameters[{name!r}]", values) for name, values in (parameters or {}).items()}
    if empty := [name for name, values in choices.items() if not values]:
        raise BadInput(f"parameters[{empty[0]!r}] must hold at least one value, or the case would never run")
    tags, breaks = _several("tags", tags), _several("breaks", breaks)
    for name in set(breaks) - set(BREAKABLE):
        raise unknown("assumption", name, BREAKABLE)
    L, C = (None if bound is None else number(name, bound, above=0) for name, bound in (("L", L), ("C", C)))
    levels = None if steps is None else _several("steps", steps)

    def decorate(function: Callable[..., Problem]) -> Case:
        made = Case(function, order, choices, tuple(map(str, tags)), levels, tuple(breaks), L, C)
        made._require_known(choices)
        return made

    return decorate


def load_case(name: str | Path) -> Case:
    """The built-in case of this name, or the one case in the module at this path."""
    if not isinstance(name, str | Path):
        raise BadType(f"name must be the name of a case or a path, got {shown(name)}")
    built_in = {path.stem: path for path in case_files(BUILT_IN_FOLDER)}
    path = built_in.get(name, Path(name)) if isinstance(name, str) else name
    if path.suffix != ".py" and len(path.parts) <= 1:
        raise unknown("case", str(name), built_in)
    module, digest = load_module(path)
    found = list(dict.fromkeys(value for value in vars(module).values() if isinstance(value, Case)))
    own = [each for each in found if each.function.__module__ == module.__name__] or found
    if len(own) != 1:
        names = ", ".join(each.name for each in own) or "none"
        raise BadInput(f"{path} must hold exactly one function decorated with @harness.case(order=...), got {names}")
    own[0]._origin, own[0]._digest = path.stem if path in built_in.values() else str(name), digest
    return own[0]


def find_cases(*places: str | Path) -> tuple[list[Case], list[BadInput]]:
    """The cases at these names, files or folders (by default the built-in ones), and one error for each that
    does not load: a broken module hides no other."""
    cases, errors = [], []
    built_in = built_in_names()
    for place in places or built_in:
        files = case_files(Path(place)) if place not in built_in and Path(place).is_dir() else [place]
        if not files:
            errors.append(BadInput(f"the folder {place} holds no case module"))
        for file in files:
            try:
                cases.append(load_case(file))
            except BadInput as error:
                errors.append(error)
    return cases, errors


def with_tags(cases: list[Case], tags: Sequence[str]) -> list[Case]:
    """Those with any of the tags; with no tags, all."""
    known = {tag for each in cases for tag in each.tags}
    for tag in set(tags) - known:
        raise unknown("tag", tag, known)
    return [each for each in cases if not tags or set(each.tags) & set(tags)]


def built_in_names() -> list[str]:
    return [path.stem for path in case_files(BUILT_IN_FOLDER)]


def case_files(folder: Path) -> list[Path]:
    """Modules whose names start with an underscore are helpers."""
    skipped = ("_", ".", "test_", "conftest")
    return sorted(path for path in folder.glob("*.py") if not path.name.startswith(skipped))


def _takes_a_problem(function: Callable[..., Any]) -> bool:
    """Tells an order function from the case's own, which a bare @harness.case would pass instead."""
    return any(parameter.default is parameter.empty for parameter in inspect.signature(function).parameters.values())


def _several(name: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise BadType(f"{name} must be a tuple or list, got {shown(values)}")
    return tuple(sorted(values, key=repr) if isinstance(values, set | frozenset) else values)  # one order for xdist
