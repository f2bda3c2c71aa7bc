"""The output folder: each result's files as soon as it is finished, and one page for all."""

import base64
import io
import tempfile
import warnings
from collections import Counter
from importlib import resources
from pathlib import Path

import jinja2

from harness.base.files import write_atomically
from harness.base.versions import library_versions
from harness.errors import BadInput
from harness.report.entry import Entry, load_entry, save_entry
from harness.report.plots import figure
from harness.report.text import as_csv, as_latex, file_stem, printable

PAGE = "index.html"


class Folder:
    def __init__(self, path: Path, title: str) -> None:
        """Fails now, not after the work, if nothing can be written there."""
        try:
            path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=path, buffering=0) as trial:
                trial.write(b"?")
        except (OSError, ValueError) as error:
            raise BadInput(f"--out must be a folder that can be written to, got {path}: {error}") from None
        self.path, self.title = path, title
        self.shown: list[tuple[Entry, str]] = []

    def finished(self, name: str, key: str) -> Entry | None:
        """The saved result, if it is of this very work."""
        path = self._file(name, ".json")
        entry = load_entry(path)[0] if path.exists() else None
        return entry if entry and entry.key == key else None

    def add(self, entry: Entry, pending: int) -> None:
        """The JSON goes first: all else can be made again from it."""
        if entry.study:
            save_entry(self._file(entry.name, ".json"), entry, entry.study)
        for title, table in entry.all_tables.items():
            write_atomically(self._file(entry.name, f".{title}.csv"), as_csv(table).encode("utf-8-sig"))
            write_atomically(self._file(entry.name, f".{title}.tex"), as_latex(table).encode())
        image = ""
        if subject := entry.drawn or entry.study:
            drawing = figure(subject, entry.name)
            for kind in ("pdf", "png"):
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Glyph .* missing")  # the page has the name in full
                    drawing.savefig(buffer := io.BytesIO(), format=kind, dpi=140)
                write_atomically(self._file(entry.name, f".{kind}"), buffer.getvalue())
            image = base64.b64encode(buffer.getvalue()).decode()
        self.shown.append((entry, image))
        write_atomically(self.path / PAGE, self._page(pending).encode())

    def _file(self, name: str, ending: str) -> Path:
        return self.path / (file_stem(name) + ending)

    def _page(self, pending: int) -> str:
        source = resources.files("harness.report").joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
        counts = Counter(entry.outcome for entry, _ in self.shown)
        return printable(
            template.render(
                title=self.title, shown=self.shown, counts=counts, pending=pending, versions=library_versions()
            )
        )
