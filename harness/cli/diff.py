"""fbm-harness diff"""

from argparse import Namespace
from pathlib import Path

from harness.base.documents import OtherDocument
from harness.base.values import number
from harness.convergence.study import Study
from harness.errors import BadInput
from harness.report import terminal
from harness.report.entry import SETTLED, STATUSES, Entry, exit_status, load_entry
from harness.report.folder import records
from harness.report.storage import read_document
from harness.verdict.changes import changes, incomparable


def diff(arguments: Namespace) -> int:
    """Status 1 if something changed or now fails, 2 if a file cannot be read, 3 if something could not be compared."""
    alpha, old, new = number("--alpha", arguments.alpha, 0, 1), arguments.old, arguments.new
    for path in (old, new):
        if not path.exists():
            raise BadInput(f"cannot read {path}: no such file or folder")
    if old.is_dir() != new.is_dir():
        raise BadInput(f"OLD and NEW must be two files or two folders, got {old} and {new}")
    pairs: dict[str, tuple[Path | None, Path | None]] = {new.stem: (old, new)}
    if old.is_dir():
        before, after = ({file.stem: file for file in filter(_is_ours, records(folder))} for folder in (old, new))
        pairs = {name: (before.get(name), after.get(name)) for name in sorted(before | after)}
    if not pairs:
        raise BadInput(f"neither {old} nor {new} holds a saved study")
    outcomes = []
    for name, pair in pairs.items():
        outcome, finding = _compared(*pair, alpha / len(pairs))
        terminal.headline(outcome, f"{name}: {finding}")
        outcomes.append(outcome)
    terminal.show_counts(outcomes)
    return exit_status(outcomes)


def _is_ours(file: Path) -> bool:
    """A damaged result is, and will be reported."""
    try:
        read_document(file)
    except BadInput as error:
        return not isinstance(error, OtherDocument)
    return True


def _compared(old_path: Path | None, new_path: Path | None, alpha: float) -> tuple[str, str]:
    if not new_path:
        return "inconclusive", "missing from NEW"
    try:
        new, old = load_entry(new_path), load_entry(old_path) if old_path else None
    except BadInput as error:
        return "error", str(error)
    if not (after := new.study):
        return new.outcome, " ".join(new.lines[:1]) if new.outcome != "measured" else "no study of its own to compare"
    if not old:
        return "measured", f"new, with nothing to compare (its verdict is {new.outcome})"
    outcome, finding = _of_studies(old, after, alpha)
    if old.outcome == new.outcome:
        return outcome, finding + f" (the verdict is {new.outcome} in both)" * (new.outcome not in SETTLED)
    finding = f"the verdict was {old.outcome} and is {new.outcome}. The study: {finding}"
    return min(outcome, "pass" if new.outcome in SETTLED else new.outcome, key=list(STATUSES).index), finding


def _of_studies(old: Entry, after: Study, alpha: float) -> tuple[str, str]:
    if not (before := old.study):
        return "inconclusive", f"cannot be compared: OLD has no study, and its outcome was {old.outcome}"
    if reason := incomparable(before, after):
        return "inconclusive", f"cannot be compared: {reason}"
    if found := list(changes(before, after, alpha)):
        return "fail", "changed" + "".join(f"\n  {change}" for change in found)
    return "pass", "no change beyond sampling"
