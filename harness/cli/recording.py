"""Keep the folder of --out true at every moment of a run, however the run ends."""

import os
import platform
from dataclasses import replace
from pathlib import Path

import psutil

from harness.catalogue.sources import unchanged
from harness.report import terminal
from harness.report.entry import Entry
from harness.report.folder import Folder, page_of

TRANSIENT = "the last run"  # the subject of what went wrong with a run as a whole; the next one clears it
UNFINISHED = "run that did not finish"
STALE = "Some results in this folder may be from before the last run, which did not finish."


class Recording:
    """Of one run with so many results. Until the last is in, an error stands beside any earlier ones."""

    def __init__(self, folder: Folder, results: int, cause: str = "") -> None:
        self._folder, self._pending, self.undrawn = folder, results, 0
        with folder.held():
            for entry in list(folder.entries.values()):
                if entry.subject == TRANSIENT and not _is_under_way(entry.key):
                    folder.remove(entry)
            if folder.entries:
                folder.add(Entry(UNFINISHED, "error", [f"{STALE} {cause}".strip()], subject=TRANSIENT, key=_this_run()))
                folder.write_page([STALE])

    def resumable(self, subject: str, name: str, scheme: str, key: str) -> Entry | None:
        """The earlier result, if nothing that it depends on has changed."""
        with self._folder.held():
            entry = self._folder.earlier(subject, name, scheme)
        return entry if entry and entry.study and key and entry.key == key and unchanged(entry.sources) else None

    def add(self, entry: Entry, scheme: str, *, resumed: bool = False) -> Entry:
        """Returns it under the name that it got."""
        folder = self._folder
        with folder.held():
            if resumed:
                folder.keep(entry)
            elif entry.subject == TRANSIENT:
                entry = folder.add(replace(entry, key=_this_run()))
            else:
                entry = folder.add(entry, scheme, folder.earlier(entry.subject, entry.name, scheme))
            self._draw(entry)
            self._pending -= 1
            for mark in self._marks():
                if mark.key == _this_run() and not self._pending:
                    folder.remove(mark)
            incomplete = f"Incomplete: {self._pending} more had not finished when this page was written."
            folder.write_page([incomplete] * bool(self._pending) + [STALE] * bool(self._marks()))
        return entry

    def _marks(self) -> list[Entry]:
        entries = self._folder.entries.values()
        return [entry for entry in entries if entry.subject == TRANSIENT and entry.name.startswith(UNFINISHED)]

    def _draw(self, entry: Entry) -> None:
        try:
            self._folder.draw(entry)
        except Exception as error:
            terminal.complain(f"the figure of {entry.name} could not be made: {type(error).__name__}: {error}")
            self.undrawn += 1


def record_refusal(out: Path | None, cause: str) -> None:
    """Results of an earlier run must not pass for those of one that did not start."""
    if out and page_of(out).is_file():
        Recording(Folder(out, "fbm-harness results"), 0, cause)


def _this_run() -> str:
    return _run_of(os.getpid())


def _run_of(process: int) -> str:
    return f"{process} {psutil.Process(process).create_time():.0f} {platform.node()}"


def _is_under_way(run: str) -> bool:
    """In another process on this machine."""
    try:
        return run != _this_run() and run == _run_of(int(run.partition(" ")[0]))
    except (ValueError, OverflowError, psutil.Error):
        return False
