"""The command line's grammar."""

import argparse
import ast
import difflib
from importlib import metadata
from pathlib import Path
from typing import Any

from harness.base.unstated import CASE_SCHEME

CASE_HELP = "a built-in case or a case module"
SCHEME = "NAME|FILE.py:FUNCTION"


class _Parser(argparse.ArgumentParser):
    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices and value not in action.choices:
            for nearest in difflib.get_close_matches(value, list(action.choices), n=1):
                raise argparse.ArgumentError(action, f"unknown {value!r}. Did you mean {nearest!r}?")
        super()._check_value(action, value)


class _Each(argparse.Action):
    """Gathers a flag's values in a list, which takes the place of the default."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, [*(earlier if isinstance(earlier, list) else []), value])


def literal(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


def literals(text: str) -> list[Any]:
    """One value, or several with commas and no brackets."""
    return list(value) if isinstance(value := literal(text), tuple) and not text.strip().startswith("(") else [value]


def setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    if not name.strip().isidentifier() or not value.strip():
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, such as hurst=0.6, got {text!r}")
    return name.strip(), literal(value)


def counts(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be whole numbers with commas, such as 32,64,128, got {text!r}"
        ) from None


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fbm-harness",
        description="Verify numerical schemes for SDEs driven by fractional Brownian motion.",
        epilog="Exit status: 0 all passed, 1 a check failed, 2 bad input, 3 inconclusive.",
    )
    parser.add_argument("--version", action="version", version=f"fbm-harness {metadata.version('fbm-harness')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, run: str, summary: str, *groups: Any) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later release adds a similar flag.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run, out=None, resume=False)
        sub.add_argument("-v", "--verbose", action="store_true", help="show all details and tables of each result")
        for group in groups:
            group(sub)
        return sub

    command("list", "inspecting:list_cases", "show the cases", _many_cases)
    sub = command("reproduce", "reproduce:reproduce", "run the paper's experiments", _seed, _machines, _resume)
    _out(sub, Path("fbm-harness-results"))

    groups: tuple[Any, ...] = _many_cases, _set, _study, _seed, _machines, _out, _resume
    sub = command("verify", "verify:verify", "judge a scheme's order on cases", *groups)
    text = "once for each; default: the case's, usually %(default)s"
    sub.add_argument("--scheme", action=_Each, default=CASE_SCHEME, metavar=SCHEME, help=text)
    _claim(sub, "the scheme's own, else the case's")
    _search(sub)

    groups = _one_case, _set, _study, _seed, _machines, _out, _one_scheme
    sub = command("measure", "measuring:measure", "find a scheme's order, with no claim", *groups)
    text = "work until the interval is this close to the estimate; default: %(default)s"
    sub.add_argument("--precision", type=float, default=0.03, help=text)
    text = "nominal rate of intervals that miss; default: %(default)s"
    sub.add_argument("--alpha", type=float, default=1e-6, help=text)
    _search(sub)

    groups = _one_case, _set, _levels, _windows, _seed
    sub = command("export", "exchange:export", "write the inputs for a solver that is run by hand", *groups)
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    _files(sub, "mat")
    sub.add_argument("--effort", type=float, default=1.0, help="scales the paths; default: 1")
    sub.add_argument("--refine", type=int, default=1, metavar="K", help="steps K times finer")

    sub = command("judge", "exchange:judge", "judge a solver's outputs in an exported folder", _norm, _out)
    sub.add_argument("folder", type=Path, metavar="DIR")
    _claim(sub, "the case's")
    sub.add_argument("--case", metavar="FILE", help="the case module, if it has moved since the export")

    command("assumptions", "inspecting:assumptions", "check whether the theorem applies", _many_cases, _set)

    groups = _one_case, _set, _study, _seed, _machines, _out
    sub = command("compare", "measuring:compare", "run several schemes on one noise", *groups)
    sub.add_argument(
        "--scheme", action="append", metavar=SCHEME, help="once for each; default: the usual built-in ones"
    )

    sub = command("sweep", "measuring:sweep", "measure a case along one parameter", *groups, _one_scheme)
    sub.add_argument("parameter")
    sub.add_argument("values", nargs="+", type=literals, metavar="VALUE")

    groups = _one_case, _set, _study, _seed, _machines
    sub = command("section", "section:section", "write a paper's numerical section: figures, table and set-up", *groups)
    sub.add_argument("parameter")
    sub.add_argument("values", nargs="+", type=literals, metavar="VALUE")
    sub.add_argument("--scheme", action="append", metavar=SCHEME, help="once for each; default: the case's")
    sub.add_argument("--label", action="append", metavar="TEXT", help="a name for each scheme, in their order")
    sub.add_argument("--slopes", type=literals, metavar="P,...", help="of the reference lines; default: the orders")
    sub.add_argument("--out", type=Path, required=True, metavar="DIR", dest="folder", help="for the files")

    groups = _one_case, _set, _seed, _machines, _out, _one_scheme, _budget
    sub = command("space", "space:space", "judge the order in space, or measure it if none is claimed", *groups)
    sub.add_argument("--parameter", default="m", help="that sets the case's size; default: m")
    sub.add_argument("--sizes", type=counts, metavar="M,M,...", help="the levels")
    sub.add_argument("--reference-size", type=int, metavar="M")
    sub.add_argument("--steps", type=counts, metavar="N[,N,...]", help="in time; several give a table in m and h")
    sub.add_argument("--paths", type=int, metavar="N", help="exactly this many")
    _norm(sub, "final")
    _claim(sub, "the case's")

    groups = _one_case, _set, _seed, _machines, _out, _one_scheme, _other_code, _payoffs
    sub = command("bias", "bias:bias", "find the bias of an expectation, and its limit", *groups)
    sub.add_argument("--steps", type=counts, metavar="N,N,...", help="the levels")
    sub.add_argument("--precision", type=float, metavar="ERROR", help="the standard error wanted of each mean")
    sub.add_argument("--target", type=float, metavar="ERROR", help="also find the steps and the paths for this error")
    _budget(sub)

    sub = command("limit", "measuring:limit", "hold the scaled error against its limit", _one_case, _set, _seed)
    sub.add_argument("--steps", type=counts, metavar="N,N,...", help="default: as for verify")
    sub.add_argument("--paths", type=int, default=1000, metavar="N", help="default: %(default)s")
    sub.add_argument("--target", type=float, metavar="ERROR", help="also find the steps for this RMS error at T")
    _out(sub, Path("fbm-harness-results"))

    sub = command("diff", "diff:diff", "say what changed between saved results")
    for name in ("old", "new"):
        sub.add_argument(name, type=Path, metavar=name.upper(), help="a saved study, or a folder written by --out")
    sub.add_argument("--alpha", type=float, default=1e-3, help="nominal rate of false alarms; default: %(default)s")

    sub = command("new", "inspecting:new", "write a working case module")
    sub.add_argument("name", metavar="NAME", help="such as my_case, or my_folder/my_case.py")
    return parser


def _many_cases(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cases", nargs="*", metavar="CASE_OR_FILE", help=f"{CASE_HELP}, or a folder; default: all of the paper's form"
    )
    parser.add_argument(
        "--tag",
        action="append",
        default=[],
        help="only cases with any of these tags; literature, memory, bias, space and large add more cases",
    )


def _one_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE_OR_FILE", help=CASE_HELP)


def _set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set", action="append", type=setting, default=[], metavar="NAME=VALUE", help="fix a parameter"
    )


def _one_scheme(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheme", action=_Each, default=CASE_SCHEME, metavar=SCHEME, help="default: the case's, usually %(default)s"
    )


def _claim(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--order", type=float, metavar="P", help=f"the claim; default: {default}")
    parser.add_argument("--at-least", action="store_true", help="let a higher order pass too")
    parser.add_argument("--tolerance", type=float, default=0.05, help="default: %(default)s")
    parser.add_argument(
        "--alpha", type=float, default=1e-6, help="nominal rate of wrong verdicts; default: %(default)s"
    )


def _payoffs(parser: argparse.ArgumentParser) -> None:
    text = "a function of the end states; once for each; default: the case's"
    parser.add_argument("--payoff", action="append", metavar="FILE.py:FUNCTION", help=text)
    parser.add_argument("--path", action="store_true", help="it takes the times and the whole paths instead")
    parser.add_argument("--expected", type=literals, metavar="VALUE,...", help="the true value of each, if it is known")
    text = "a function like the payoff, with its known mean; once for each"
    parser.add_argument("--control", action="append", metavar="FILE.py:FUNCTION=MEAN", help=text)


def _search(parser: argparse.ArgumentParser) -> None:
    _other_code(parser)
    text = "or saved runs of such code: a folder, or once for each file"
    parser.add_argument("--recorded", action="append", metavar="PATH", help=text)
    parser.add_argument("--max-paths", type=int, metavar="N", help="the most paths of the study")
    _windows(parser)
    _budget(parser)


def _other_code(parser: argparse.ArgumentParser) -> None:
    text = "in place of --scheme: a command, which is given the paths to read and to write"
    parser.add_argument("--program", metavar="COMMAND", help=text)
    text = "or a function that draws its own noise, and returns it with the solution"
    parser.add_argument("--simulator", metavar="FILE.py:FUNCTION", help=text)
    text = "what it returns, of dB, B, V, t, u0, near, volterra, and _ for the rest; default: dB,V, or V for bias"
    parser.add_argument("--returns", metavar="NAME,...", help=text)
    _files(parser, None)
    parser.add_argument("--timeout", type=float, metavar="S", help="for each launch of the program; default: 600")


def _budget(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--effort", type=float, default=1.0, help="scales the paths and their budget; default: 1")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="for each result; then the work stops")


def _files(parser: argparse.ArgumentParser, default: str | None) -> None:
    text = "of the solver's files; default: mat"
    parser.add_argument("--format", choices=("mat", "npz", "csv"), default=default, help=text)
    text = "more variables for it: convolution, time_integral, iterated, h, b, volterra, near, alpha, correlation"
    parser.add_argument("--needs", action="extend", type=lambda names: names.split(","), metavar="NAME,...", help=text)


def _windows(parser: argparse.ArgumentParser) -> None:
    text = "judge on short windows and much finer steps too; default: unless steps are given"
    parser.add_argument("--windows", action=argparse.BooleanOptionalAction, help=text)


def _study(parser: argparse.ArgumentParser) -> None:
    _levels(parser)
    _norm(parser)
    parser.add_argument("--reference-scheme", metavar=SCHEME)


def _levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--steps", type=counts, metavar="N,N,...", help="the levels")
    parser.add_argument("--paths", type=int, metavar="N", help="exactly this many")
    parser.add_argument("--reference-steps", type=int, metavar="N")


def _norm(parser: argparse.ArgumentParser, default: str = "sup") -> None:
    parser.add_argument("--norm", choices=("sup", "final", "pathwise", "integral"), default=default)
    parser.add_argument("--moment", type=float, default=2.0, metavar="P", help="measure in L^P; default: 2")


def _seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="default: 0")


def _machines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local processes; default: 1, or all for reproduce")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _out(parser: argparse.ArgumentParser, default: Path | None = None) -> None:
    text = "write the report, JSON, figures and tables here" + (f"; default: {default}" if default else "")
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=text)
    text = "put figures and tables in folders of their own; a folder that is laid out so stays so"
    parser.add_argument("--subfolders", action="store_true", help=text)


def _resume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="keep the finished results in --out")
