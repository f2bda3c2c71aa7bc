"""One page for all the results in a folder, which opens offline."""

import base64
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2

from harness.base.versions import library_versions
from harness.report.entry import Entry, closing_table, table_title
from harness.report.glossary import TERMS, linked
from harness.report.text import printable

# The page of every release has these.
SIGNS = (b"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\"", b'<p id="counts">')


class Shown(NamedTuple):
    """A result, with the files of it that exist, by their paths from the page."""

    entry: Entry
    files: dict[str, Path]

    @property
    def figure(self) -> Path | None:
        return next((file for file in self.files.values() if file.suffix == ".png"), None)

    @property
    def image(self) -> str:
        return base64.b64encode(self.figure.read_bytes()).decode() if self.figure else ""


def is_a_page(file: Path) -> bool:
    """Of ours."""
    return file.is_file() and all(sign in file.read_bytes() for sign in SIGNS)


def page(title: str, results: Sequence[Shown], warnings: Sequence[str]) -> bytes:
    worst_first = sorted(results, key=lambda shown: shown.entry.rank)
    text = _template().render(
        title=title,
        results=worst_first,
        table=closing_table(shown.entry for shown in worst_first),
        headline=_headline(worst_first),
        counts=Counter(shown.entry.outcome for shown in worst_first),
        warnings=warnings,
        versions=library_versions(),
        terms=TERMS,
        linked=linked,
        table_title=table_title,
    )
    return printable(text).encode()


def _headline(worst_first: Sequence[Shown]) -> Shown | None:
    """The figure of a fail; or else one of several studies together; or else the first."""
    drawn = [shown for shown in worst_first if shown.figure]
    return min(drawn, key=lambda shown: (shown.entry.outcome != "fail", bool(shown.entry.study)), default=None)


@cache
def _template() -> jinja2.Template:
    source = resources.files("harness.report").joinpath("page.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
