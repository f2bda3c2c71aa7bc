"""Figures and tables go into a paper as they are."""

import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import harness
from harness.base.table import Table
from harness.convergence.comparison import Comparison, comparison_table
from harness.convergence.study import error_table, rate_table
from harness.report.entry import load_entry
from harness.report.figures import figure, images
from harness.report.labels import in_words
from harness.report.latex import as_latex
from harness.theory.assumptions import findings_table
from support import DATA, made_up_study

NAMES = "θ_method", "Ωμέγα_ΑΒΓ", "Itô_Maruyama_Łukasz_ąðþ", "欧拉方法", "схема", "W" * 40, "a_" * 30, "[*]~^\\{$#%&"


def compared(levels):
    return Comparison(tuple(made_up_study([1] * levels, scheme=name) for name in NAMES), np.ones((8, levels + 1)))


def pdflatex(folder, body):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (folder / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    words = "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"
    found = subprocess.run(words, cwd=folder, capture_output=True, encoding="latin-1", check=False)
    return found.returncode, re.findall(r"Overfull \\hbox.*|^!.*|Missing character.*", found.stdout, re.MULTILINE)


def test_every_table_compiles_and_fits(tmp_path):
    failed = harness.load(DATA / "format_2" / "failed.json")
    tables = [error_table(failed), rate_table(failed), comparison_table(compared(3)), comparison_table(compared(11))]
    tables += [findings_table(harness.check_assumptions(harness.load_case("allen_cahn")(m=3)))]
    tables += [*load_entry(DATA / "format_1" / "verified.json").tables.values()]
    tables += [Table({"x": ".3g", "text": ""}, [(-np.inf, "-1e-05 " + "word " * 40)])]
    assert pdflatex(tmp_path, "\n\n".join(map(as_latex, tables))) == (0, [])
    assert all(as_latex(table).isascii() for table in tables)
    assert r"$\theta$" in as_latex(tables[2])
    assert r"$|\varphi_1(At)| \le L$" in as_latex(tables[4])


def test_pdflatex_would_tell(tmp_path):
    assert pdflatex(tmp_path, "θ")[0] == 1
    assert "too wide" in pdflatex(tmp_path, rf"\begin{{tabular}}{{l}}{'W' * 40}\end{{tabular}}")[1][0]


@pytest.mark.long
def test_fonts_resolution_ticks_and_greyscale():
    files = images(comparison := compared(3), "compare-stiff_laplacian-hurst=0.6")
    assert (b"/Type3" in files["pdf"], b"/FontFile2" in files["pdf"]) == (False, True)
    assert min(Image.open(io.BytesIO(files["png"])).info["dpi"]) >= 200
    ax = figure(comparison, "").axes[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == [f"$2^{{-{k}}}$" for k in range(8, 4, -1)]
    assert len({bars.lines[0].get_marker() for bars in ax.containers[:6]}) == 6


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("paper-stiff_laplacian-hurst=0.6-T=0.1", "The paper's set-up, stiff Laplacian, $H$ = 0.6, $T$ = 0.1"),
        ("my_case-decay_rate=-1e-05-backward_euler", "My case, decay rate = -1e-05, backward Euler"),
        ("θ_$method", r"θ \$method"),
    ],
)
def test_titles_are_words(name, title):
    assert in_words(name) == title
