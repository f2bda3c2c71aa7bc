"""From the command line's words to cases, schemes and options, and back to a command that repeats a run."""

import hashlib
import inspect
import numbers
import os
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.base.shell import for_the_shell
from harness.base.unstated import CASE_SCHEME
from harness.base.values import count, shown, unknown
from harness.base.versions import library_versions
from harness.catalogue.case import Case, Variant, origin_of, require_known, takes
from harness.catalogue.finding import find_cases, load_case, shelved_if_asked, with_tags
from harness.catalogue.modules import load_module
from harness.catalogue.sources import installed
from harness.convergence.norms import strong_norm
from harness.convergence.search import Limits
from harness.engine.workers import Execution
from harness.errors import BadInput
from harness.outside.program import Program, command_words
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.simulators.recorded import Recorded, Saved
from harness.simulators.simulator import Simulator

CONNECT_SECONDS = 10
# The flags that a result depends on, with the value at which each can be left out.
FLAGS: dict[str, Any] = {
    "at_least": False,
    "tolerance": 0.05,
    "alpha": 1e-6,
    "effort": 1.0,
    "norm": "sup",
    "moment": 2.0,
    "windows": None,
    "max_seconds": None,
    "refine": 1,
    "precision": None,
    "path": False,
    **dict.fromkeys(("payoff", "control", "expected", "sizes", "reference_size", "label", "slopes")),
    **dict.fromkeys(("program", "format", "needs", "timeout", "simulator", "returns", "recorded")),
    **dict.fromkeys(("order", "max_paths", "steps", "paths", "reference_steps", "reference_scheme", "target", "seed")),
}
WITH_COMMAS = ("steps", "sizes", "expected", "slopes")
OWNERS = {"format": "program", "needs": "program", "timeout": "program", "returns": "simulator"}  # of these flags


def chosen_cases(arguments: Namespace) -> tuple[list[Case], list[BadInput]]:
    cases, errors = find_cases(*arguments.cases)
    if not arguments.cases and (names := shelved_if_asked(cases, arguments.tag)):
        more, broken = find_cases(*names)
        cases, errors = cases + more, errors + broken
    if errors and not cases:
        raise BadInput("\n".join(map(str, errors)))
    return with_tags(cases, arguments.tag), errors


def chosen_variants(arguments: Namespace) -> tuple[list[Variant], list[BadInput]]:
    """A --set applies to the cases that have that parameter, and at least one must."""
    cases, errors = chosen_cases(arguments)
    fixed = dict(arguments.set)
    known = {name for case in cases for name in inspect.signature(case.function).parameters}
    for name in fixed:
        if not any(takes(case, name) for case in cases):
            raise unknown("parameter", name, known)
    return [variant for case in cases for variant in case.variants(**_settings(case, fixed))], errors


def chosen_variant(arguments: Namespace) -> Variant:
    """One case at its defaults, but for --set."""
    case, fixed = load_case(arguments.case), dict(arguments.set)
    require_known(case, fixed)
    return Variant(case, _settings(case, fixed))


def _settings(case: Case, fixed: dict[str, Any]) -> dict[str, Any]:
    for name, parameter in inspect.signature(case.function).parameters.items():
        if name in fixed and isinstance(parameter.default, numbers.Real) and not isinstance(fixed[name], numbers.Real):
            raise BadInput(f"--set {name} must be one number, such as {parameter.default}, got {shown(fixed[name])}")
    return {name: value for name, value in fixed.items() if takes(case, name)}


def chosen_scheme(text: str) -> tuple[Scheme, str]:
    """The scheme, and a digest of its source."""
    file, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise BadInput(f"a scheme in a file must be given as FILE.py:FUNCTION, got {text}")
    if not file:
        return text if text is CASE_SCHEME else get_scheme(text), ""
    module, digest = load_module(Path(file))
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise unknown(f"function of {file}", name, functions)
    return functions[name], digest


def chosen_function(flag: str, text: str) -> tuple[Callable[..., Any], str]:
    if ":" not in text:
        raise BadInput(f"{flag} must be FILE.py:FUNCTION, got {text}")
    function, digest = chosen_scheme(text)
    return get_scheme(function), digest


def one_scheme(arguments: Namespace) -> tuple[Scheme, str]:
    given, *more = arguments.scheme if isinstance(arguments.scheme, list) else [arguments.scheme]
    if more:
        raise BadInput(f"{arguments.command} takes one --scheme, got {1 + len(more)}. Run it once for each.")
    return chosen_scheme(given)


def chosen_program(arguments: Namespace) -> tuple[Scheme, str]:
    """It has no digest, since any file may be part of it."""
    options = {name: getattr(arguments, name) for name in ("format", "needs", "timeout")}
    return Program(arguments.program, **{name: value for name, value in options.items() if value is not None}), ""


def chosen_simulator(arguments: Namespace) -> tuple[Scheme, str]:
    function, digest = chosen_function("--simulator", arguments.simulator)
    if isinstance(function, Simulator):
        if arguments.returns:
            raise BadInput(f"--returns is for a plain function, but {arguments.simulator} is a Simulator already")
        return function, digest
    returns = arguments.returns or ("V" if arguments.command == "bias" else "dB,V")
    return Simulator(function, returns.replace(" ", "").split(",")), digest


def chosen_runs(arguments: Namespace) -> tuple[Scheme, str]:
    given = arguments.recorded if arguments.recorded[1:] else arguments.recorded[0]
    return Recorded(given), _digest(Saved(given).files)


def _digest(paths: Sequence[Path]) -> str:
    """Of those that are files."""
    digest = hashlib.sha256()
    for path in paths:
        if os.path.isfile(path) and os.access(path, os.R_OK):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def scheme_or_program(arguments: Namespace) -> tuple[Scheme, str]:
    """Or a simulator, or its saved runs."""
    for name, owner in OWNERS.items():
        if getattr(arguments, name) is not None and getattr(arguments, owner) is None:
            raise BadInput(f"--{name} is for a --{owner}, and none was given")
    choosers = {"program": chosen_program, "simulator": chosen_simulator, "recorded": chosen_runs}
    given = [name for name in choosers if getattr(arguments, name, None) is not None]
    given += ["scheme"] * (arguments.scheme is not CASE_SCHEME)
    if len(given) > 1:
        raise BadInput(f"--{given[0]} and --{given[1]} exclude each other")
    return choosers.get("".join(given), one_scheme)(arguments)


def steps_for(variant: Variant, scheme: Scheme, given: Sequence[int] | None) -> Sequence[int] | None:
    """Saved runs have their own."""
    return given or (None if isinstance(scheme, Recorded) else variant.case.steps)


def limits(arguments: Namespace) -> Limits:
    return Limits(arguments.max_paths, arguments.effort, arguments.windows, arguments.max_seconds)


def study_options(arguments: Namespace) -> tuple[dict[str, Any], str]:
    """Keyword arguments for `strong_order`, and a digest of the reference scheme's source."""
    strong_norm(arguments.norm, arguments.moment)
    count("--seed", arguments.seed, least=0)
    options = {
        name: getattr(arguments, name) for name in ("steps", "paths", "norm", "moment", "reference_steps", "seed")
    }
    reference, digest = chosen_scheme(arguments.reference_scheme) if arguments.reference_scheme else (None, "")
    return {**options, "reference_scheme": reference}, digest


@contextmanager
def machines(arguments: Namespace, workers: int | None = None) -> Iterator[dict[str, Any]]:
    """The `workers` or `executor` option."""
    workers = workers if arguments.workers is None else count("--workers", arguments.workers)
    if not arguments.scheduler:
        Execution(workers)  # too many are refused once, and not for each case
        yield {"workers": workers}
        return
    try:
        from distributed import Client
    except ImportError:
        raise BadInput('--scheduler needs Dask: install fbm-harness with its extra "dask"') from None
    try:
        client = Client(arguments.scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise BadInput(f"--scheduler must be the address of a running Dask scheduler: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise BadInput(f"the Dask scheduler at {arguments.scheduler} has no workers. Start some.") from None
        yield {"executor": client.get_executor()}


def repeat_command(arguments: Namespace, variant: Variant, *positional: Any) -> str:
    words = ["fbm-harness", arguments.command, origin_of(variant.case).place, *map(str, positional)]
    for name, value in variant.values.items():
        words += ["--set", f"{name}={repr(value) if isinstance(value, str) else value}"]
    return for_the_shell([*words, *flags(arguments, scheme=variant.case.scheme)])


def subject_of(arguments: Namespace, variant: Variant, *more: Any) -> str:
    """The command, the case and the schemes, however their files were spelled."""

    recorded = getattr(arguments, "recorded", None) or []

    def anchored(word: str) -> str:
        file, colon, name = word.rpartition(":") if ".py:" in word else (word, "", "")
        with suppress(ValueError):  # on another drive
            if os.path.isfile(file) or word in recorded:
                return os.path.relpath(os.path.realpath(file), os.path.realpath(arguments.out or ".")) + colon + name
        return word

    schemes = getattr(arguments, "scheme", None)
    schemes = schemes if isinstance(schemes, list) else [scheme_name(get_scheme(variant.case.scheme))]
    schemes = command_words(arguments.program) if getattr(arguments, "program", None) else schemes
    schemes = [arguments.simulator] if getattr(arguments, "simulator", None) else recorded or schemes
    return shlex.join(
        [arguments.command, *map(anchored, [origin_of(variant.case).place, *schemes]), str(variant), *map(str, more)]
    )


def flags(arguments: Namespace, **defaults: Any) -> list[str]:
    words = []
    own = {"norm": "final", "parameter": "m"} if arguments.command == "space" else {}
    for name, default in {**defaults, **FLAGS, **own}.items():
        flag, value = "--" + name.replace("_", "-"), getattr(arguments, name, None)
        if isinstance(value, bool) and value != default:
            words.append(flag if value else f"--no-{flag[2:]}")
        elif value is not None and value is not CASE_SCHEME and value not in (default, [default]):
            values = value if isinstance(value, list) else [value]
            values = [",".join(map(str, values))] if name in WITH_COMMAS else values
            words += [word for each in values for word in (flag, str(each))]
    return words


def work_key(command: str, digests: Sequence[str]) -> str:
    """Changes whenever the settings, the user's source or any installed package does."""
    return hashlib.sha256(repr((command, list(digests), library_versions(), installed())).encode()).hexdigest()
