"""The output folder. Several runs may share it, and no file in it is overwritten unless it is one of our results."""

import itertools
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from harness.base.documents import NewerFormat
from harness.base.files import write_atomically
from harness.base.table import Table
from harness.errors import BadInput
from harness.report.entry import Entry, load_entry, save_entry
from harness.report.latex import as_latex
from harness.report.page import Shown, is_a_page, page
from harness.report.storage import save
from harness.report.text import as_csv, file_stem

LOCK = ".fbm-harness.lock"
WITH_STUDY, WITHOUT_STUDY = ".json", ".result"  # so that `load` opens each *.json
FIGURES, TABLES = ("png", "pdf"), ("csv", "tex")


def records(folder: Path) -> list[Path]:
    return [file for ending in (WITH_STUDY, WITHOUT_STUDY) for file in folder.glob(f"*{ending}")]


def page_of(folder: Path) -> Path:
    """index.html, unless that is the user's own."""
    names = itertools.chain(["index.html", "fbm-harness.html"], (f"fbm-harness-{n}.html" for n in itertools.count(2)))
    return next(file for name in names if not os.path.lexists(file := folder / name) or is_a_page(file))


class Folder:
    """`entries` are its results by name, those of other runs too. Read and change them only while it is `held`."""

    def __init__(self, path: Path, title: str, *, subfolders: bool = False) -> None:
        """Fails now, not after the work, if nothing can be written there."""
        try:
            path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=path, buffering=0) as trial:
                trial.write(b"?")
        except (OSError, ValueError) as error:
            raise BadInput(f"--out must be a folder that can be written to, got {path}: {error}") from None
        try:
            tempfile.gettempdir()
        except OSError:  # programs and Matplotlib need such a folder
            tempfile.tempdir = str(path.resolve())
        self.path, self._title, self._subfolders = path, title, subfolders
        self.entries: dict[str, Entry] = {}
        self._added: set[str] = set()
        self._newer: set[str] = set()
        self._read: dict[tuple[Path, int, int], Entry | None] = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        """Other runs wait meanwhile, and what they have written is read first."""
        with FileLock(self.path / LOCK):
            stats = sorted(((file.lstat(), file) for file in records(self.path)), key=lambda row: row[0].st_mtime_ns)
            stamps = [(file, stat.st_mtime_ns, stat.st_ino) for stat, file in stats]
            self._read = {stamp: self._read[stamp] if stamp in self._read else self._ours(stamp[0]) for stamp in stamps}
            self.entries = {entry.name: entry for entry in self._read.values() if entry}
            yield

    def earlier(self, subject: str, name: str, scheme: str) -> Entry | None:
        """The result of an earlier run on this subject."""
        for entry in self.entries.values():
            # Before format 4, only the name and the study say what a result is about.
            older = not entry.subject and entry.name == name and entry.study and entry.study.scheme == scheme
            if (entry.subject == subject or older) and entry.name not in self._added:
                return entry
        return None

    def add(self, entry: Entry, scheme: str = "", replacing: Entry | None = None) -> Entry:
        """Returns it under the name that it got. The JSON goes first: all else can be made again from it."""
        subfolders = self._subfolders or any(other.subfolders for other in self.entries.values())
        entry = self._named(replace(entry, subfolders=subfolders), scheme, replacing)
        save_entry(self._record(entry), entry)
        if replacing:
            self.remove(replacing, but=self._record(entry))
        for file in self._files(entry)[1:]:
            file.unlink(missing_ok=True)
        self.entries[entry.name] = entry
        for ending, study in entry.parts.items():
            save(study, self._file(entry.name + ending, WITH_STUDY))
        self.keep(entry)
        return entry

    def keep(self, entry: Entry) -> None:
        """Count it as a result of this run, and write those of its tables that are missing."""
        self._added.add(entry.name)
        for title, table in entry.all_tables.items():
            self._fill_in(self._table(entry, title, "csv"), _as_bytes(table))
            self._fill_in(self._table(entry, title, "tex"), as_latex(table).encode())

    def draw(self, entry: Entry) -> None:
        """Those of its figures that are missing."""
        if (subject := entry.drawn or entry.study) and not all(self._figure(entry, kind).exists() for kind in FIGURES):
            from harness.report.figures import images

            for kind, data in images(subject, entry.name).items():
                self._fill_in(self._figure(entry, kind), data)

    def remove(self, entry: Entry, but: Path | None = None) -> None:
        for file in self._files(entry):
            if file != but:
                file.unlink(missing_ok=True)
        del self.entries[entry.name]

    def write_page(self, warnings: Sequence[str] = ()) -> None:
        results = [
            Shown(
                entry, {file.relative_to(self.path).as_posix(): file for file in self._files(entry) if file.is_file()}
            )
            for entry in self.entries.values()
        ]
        title = self._title if self._added >= self.entries.keys() else "fbm-harness results"
        left_out = [f"{name} is from a newer release, and is not shown." for name in sorted(self._newer)]
        write_atomically(page_of(self.path), page(title, results, [*warnings, *left_out]))

    def _ours(self, file: Path) -> Entry | None:
        try:
            entry = load_entry(file)
        except NewerFormat:
            self._newer.add(file.name)
            return None
        except BadInput:  # damaged, or no result at all
            return None
        return entry if entry.lines and self._record(entry) == file else None

    def _named(self, entry: Entry, scheme: str, replacing: Entry | None) -> Entry:
        """With the first name under which it takes the place of nothing else."""
        taken = {name.casefold() for name, other in self.entries.items() if other is not replacing}
        longer = f"{entry.name}-{scheme}" if scheme else entry.name
        first = [replacing.name] if replacing else []
        for name in itertools.chain(first, [entry.name, longer], (f"{longer} ({n})" for n in itertools.count(2))):
            named = replace(entry, name=name)
            parts = {self._file(name + ending, WITH_STUDY) for ending in entry.parts}
            own = {*self._files(replacing), *(parts if name == replacing.name else ())} if replacing else set()
            if self._is_left_over(named):
                own |= set(self._files(named)[1:])
            if name.casefold() not in taken and not any(map(os.path.lexists, {*self._files(named), *parts} - own)):
                break
        return named

    def _is_left_over(self, entry: Entry) -> bool:
        """Whether a table of ours has its name, as after its JSON was deleted. We know one by its first line."""
        for title, table in entry.all_tables.items():
            heading, file = _as_bytes(table).partition(b"\n")[0], self._table(entry, title, "csv")
            if file.is_file() and file.read_bytes().startswith(heading):
                return True
        return False

    def _files(self, entry: Entry) -> list[Path]:
        """All that it may have but for its parts, with its JSON first."""
        tables = [self._table(entry, title, kind) for title in entry.all_tables for kind in TABLES]
        return [self._record(entry), *(self._figure(entry, kind) for kind in FIGURES), *tables]

    def _record(self, entry: Entry) -> Path:
        return self._file(entry.name, WITH_STUDY if entry.study else WITHOUT_STUDY)

    def _figure(self, entry: Entry, kind: str) -> Path:
        return self._file(entry.name, f".{kind}", "figures" if entry.subfolders else "")

    def _table(self, entry: Entry, title: str, kind: str) -> Path:
        return self._file(entry.name, f".{file_stem(title)}.{kind}", "tables" if entry.subfolders else "")

    def _file(self, name: str, ending: str, subfolder: str = "") -> Path:
        return self.path / subfolder / (file_stem(name) + ending)

    def _fill_in(self, file: Path, data: bytes) -> None:
        if not file.exists():
            file.parent.mkdir(exist_ok=True)
            write_atomically(file, data)


def _as_bytes(table: Table) -> bytes:
    return as_csv(table).encode("utf-8-sig")
