"""fbm-harness diff"""

from argparse import Namespace
from pathlib import Path

from harness.base.values import number
from harness.checks.changes import changes, incomparable
from harness.errors import BadInput
from harness.report import terminal
from harness.report.entry import exit_status, load_entry


def diff(arguments: Namespace) -> int:
    """Status 1 if something changed, 2 if a file cannot be read, 3 if something could not be compared."""
    alpha, old, new = number("--alpha", arguments.alpha, 0, 1), arguments.old, arguments.new
    for path in (old, new):
        if not path.exists():
            raise BadInput(f"cannot read {path}: no such file or folder")
    if old.is_dir() != new.is_dir():
        raise BadInput(f"OLD and NEW must be two files or two folders, got {old} and {new}")
    pairs = {new.stem: (old, new)}
    if old.is_dir():
        files = sorted({path.name for folder in (old, new) for path in folder.glob("*.json")})
        pairs = {file.removesuffix(".json"): (old / file, new / file) for file in files}
    if not pairs:
        raise BadInput(f"neither {old} nor {new} holds a saved study")
    outcomes = []
    for name, pair in pairs.items():
        outcome, finding = _compared(*pair, alpha / len(pairs))
        terminal.headline(outcome, f"{name}: {finding}")
        outcomes.append(outcome)
    return exit_status(outcomes)


def _compared(old_path: Path, new_path: Path, alpha: float) -> tuple[str, str]:
    if not old_path.exists():
        return "measured", "new, with nothing to compare"
    if not new_path.exists():
        return "inconclusive", "missing from NEW"
    try:
        (old, before), (new, after) = load_entry(old_path), load_entry(new_path)
    except BadInput as error:
        return "error", str(error)
    if reason := incomparable(before, after):
        return "inconclusive", f"cannot be compared: {reason}"
    verdicts = "" if old.outcome == new.outcome else f" (the verdict was {old.outcome} and is {new.outcome})"
    if found := list(changes(before, after, alpha)):
        return "fail", f"changed{verdicts}" + "".join(f"\n  {change}" for change in found)
    return "pass", f"no change beyond sampling{verdicts}"
