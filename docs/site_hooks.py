"""For MkDocs: the README as the first page, a page of docstrings, and formulas as MathML, which needs no script."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import harness

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    readme = (Path(config.docs_dir).parent / "README.md").read_text(encoding="utf-8")
    names = "".join(f"::: harness.{name}\n\n" for name in harness.__all__)
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    files.append(File.generated(config, "reference.md", content=f"# Docstrings\n\n{names}"))
    return files


def on_page_content(page_html, **_):
    def mathml(found):
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return FORMULA.sub(mathml, page_html)
