"""The output folder: each result's files as soon as it is finished, and one page for all that it holds."""

import base64
import tempfile
from collections import Counter
from contextlib import suppress
from importlib import resources
from pathlib import Path

import jinja2

from harness.base.files import write_atomically
from harness.base.versions import library_versions
from harness.errors import BadInput
from harness.report.entry import Entry, load_entry, save_entry, table_title
from harness.report.latex import as_latex
from harness.report.storage import save
from harness.report.text import as_csv, file_stem, printable

PAGE = "index.html"
WITH_STUDY, WITHOUT_STUDY = ".json", ".result"  # so that `load` opens each *.json


def records(folder: Path) -> list[Path]:
    return [file for ending in (WITH_STUDY, WITHOUT_STUDY) for file in folder.glob(f"*{ending}")]


class Folder:
    """`entries` are its results by name, those of earlier commands too."""

    def __init__(self, path: Path, title: str) -> None:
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
        self.path, self.title, self.entries, self._added = path, title, dict[str, Entry](), set[str]()
        for file in sorted(records(path), key=lambda file: file.lstat().st_mtime):
            with suppress(BadInput):  # not one of our results: it is left as it is
                if (entry := load_entry(file)).lines and self._record(entry) == file:
                    self.entries[entry.name] = entry

    def name_for(self, subject: str, name: str, scheme: str) -> str:
        """That of an earlier result on the same subject, which is replaced; else one that is free."""
        for entry in self.entries.values():
            # Before format 4, only the name and the study say what a result is about.
            older = not entry.subject and entry.name == name and entry.study and entry.study.scheme == scheme
            if (entry.subject == subject or older) and entry.name not in self._added:
                return entry.name
        taken, longer = {each.casefold() for each in self.entries}, f"{name}-{scheme}" if scheme else name
        names = [name, longer, *(f"{longer} ({n})" for n in range(2, len(taken) + 3))]
        return next(each for each in names if each.casefold() not in taken)

    def saved(self, name: str) -> Entry | None:
        return load_entry(path) if (path := self._file(name, WITH_STUDY)).exists() else None

    def add(self, entry: Entry) -> None:
        """The JSON goes first: all else can be made again from it."""
        save_entry(self._record(entry), entry)
        self._file(entry.name, WITHOUT_STUDY if entry.study else WITH_STUDY).unlink(missing_ok=True)
        self._clear(entry.name)
        self.entries[entry.name] = entry
        self._added.add(entry.name)
        for ending, study in entry.parts.items():
            save(study, self._file(entry.name + ending, WITH_STUDY))
        for title, table in entry.all_tables.items():
            write_atomically(self._file(entry.name, f".{title}.csv"), as_csv(table).encode("utf-8-sig"))
            write_atomically(self._file(entry.name, f".{title}.tex"), as_latex(table).encode())

    def draw(self, entry: Entry) -> None:
        if subject := entry.drawn or entry.study:
            from harness.report.figures import images

            for kind, data in images(subject, entry.name).items():
                write_atomically(self._file(entry.name, f".{kind}"), data)

    def remove(self, name: str) -> None:
        self._clear(name)
        self._record(self.entries.pop(name)).unlink(missing_ok=True)

    def write_page(self, pending: int) -> None:
        source = resources.files("harness.report").joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
        page = template.render(
            title=self.title if self._added >= self.entries.keys() else "fbm-harness results",
            shown=[(entry, self._image(entry.name)) for entry in self.entries.values()],
            counts=Counter(entry.outcome for entry in self.entries.values()),
            pending=pending,
            versions=library_versions(),
            table_title=table_title,
        )
        write_atomically(self.path / PAGE, printable(page).encode())

    def _clear(self, name: str) -> None:
        """The figures and tables of an earlier result."""
        if name in self.entries:
            tables = [f".{title}.{kind}" for title in self.entries[name].all_tables for kind in ("csv", "tex")]
            for ending in (".pdf", ".png", *tables):
                if (file := self._file(name, ending)).parent == self.path:
                    file.unlink(missing_ok=True)

    def _image(self, name: str) -> str:
        return base64.b64encode(path.read_bytes()).decode() if (path := self._file(name, ".png")).is_file() else ""

    def _record(self, entry: Entry) -> Path:
        return self._file(entry.name, WITH_STUDY if entry.study else WITHOUT_STUDY)

    def _file(self, name: str, ending: str) -> Path:
        return self.path / (file_stem(name) + ending)
