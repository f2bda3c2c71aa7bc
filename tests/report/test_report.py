import contextlib
import csv
import html
import io
import os
import re
import shutil
import subprocess
import urllib.parse

import matplotlib.pyplot as plt
import numpy as np
import pytest

import harness
from harness.base.table import Table
from harness.cli import main
from harness.report.figures import figure
from harness.report.glossary import linked
from harness.report.latex import as_latex
from harness.report.text import as_csv, file_stem, printable
from support import DATA, made_up_study, scalar_sin

AWKWARD = r'''
"""<script>document.title = "ran"</script> $\\frac{ \x1b[31m [red] 50% & more"""
import harness

@harness.case(order=1, parameters={"label": ("../<b>=1+1 $\\x{$",)})
def awkward(label=""):
    return harness.Problem(A=-1, f=harness.Linear(-1), u0=1, hurst=0.8)
'''


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    with (
        contextlib.chdir(folder := tmp_path_factory.mktemp("report")),
        contextlib.redirect_stdout(io.StringIO()) as out,
    ):
        (folder / "awkward.py").write_text(AWKWARD)
        assert main(["verify", "awkward.py", "singular", "-v", "--out", "mes résultats"]) == 0
        assert main(["list", "awkward.py"]) == 0
    assert "\x1b" not in out.getvalue()
    return folder / "mes résultats"


@pytest.mark.long
def test_the_folder_holds_every_format(report):
    endings = [".assumptions.csv", ".assumptions.tex", ".errors.csv", ".errors.tex", ".json", ".pdf", ".png"]
    endings += [".views.csv", ".views.tex"]
    assert sorted(path.name for path in report.glob("singular*")) == ["singular" + ending for ending in endings]
    assert len(list(report.glob("[!.]*"))) == 19  # nothing of the awkward case left the folder
    assert (report / "singular.png").read_bytes().startswith(b"\x89PNG")
    assert (report / "singular.pdf").read_bytes().startswith(b"%PDF")
    with (report / "singular.errors.csv").open(encoding="utf-8-sig") as file:
        errors = [float(row["error"]) for row in csv.DictReader(file)]
    assert errors == harness.load(report / "singular.json").errors.tolist()


def in_a_browser(page, tmp_path, script, width=1280):
    """What the script makes of the page's document d, with all its details open."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("no Chromium or Chrome on PATH to open the report in")
    shutil.copy(page, tmp_path / "alone.html")  # away from its folder, it must still be whole
    (tmp_path / "frame.html").write_text(
        f"""<iframe src="alone.html" width="{width}" height="800" onload="const d = this.contentDocument;
        d.querySelectorAll('details').forEach(each => each.open = true);
        document.body.textContent = JSON.stringify({script})"></iframe>"""
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    return subprocess.run(words, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


@pytest.mark.long
def test_the_page_in_a_browser(report, tmp_path):
    top = "d.querySelector('#verdicts').getBoundingClientRect().bottom, d.images[0].getBoundingClientRect().top"
    for width in 360, 1280:
        script = f"[d.documentElement.scrollWidth <= {width}, Math.max({top}) < 600]"
        assert "[true,true]" in in_a_browser(report / "index.html", tmp_path, script, width)
    script = "[d.title, d.scripts.length, [...d.images].map(i => i.naturalWidth > 0), d.body.innerText]"
    seen, alone = in_a_browser(report / "index.html", tmp_path, script), tmp_path / "alone.html"
    assert '["fbm-harness: exponential_euler",0,[true,true,true],' in seen
    order = ["2 pass", "&lt;script&gt;", "seed 0", "h|A| from", "(T - t0)", "fbm-harness verify singular --seed 0"]
    assert re.search(".*".join(map(re.escape, order)), seen, re.DOTALL)
    assert not re.search(r'(src|href)="(?!data:|#|\./)', alone.read_text(encoding="utf-8"))


def test_each_link_of_the_page_leads_somewhere(report):
    page = html.unescape((report / "index.html").read_text(encoding="utf-8"))
    links = [urllib.parse.unquote(link) for link in re.findall(r'href="([^"]*)"', page)]
    assert {"#term-window", "#term-verdict", "#term-assumptions-a1-a4", "./singular.errors.csv"} <= set(links)
    for link in links:
        assert f'id="{link[1:]}"' in page if link.startswith("#") else (report / link).is_file()


def test_a_term_is_linked_once_and_the_rest_is_escaped():
    assert linked("<b> slope & slope") == '&lt;b&gt; <a class="term" href="#term-slope">slope</a> &amp; slope'


def test_text_stays_text():
    table = Table({"name": "", "x": ".1f"}, [("=1+1", -2.0), ("[a]_b & 5% \\input{x} <i>", np.nan)])
    assert list(csv.reader(io.StringIO(as_csv(table))))[1:] == [["'=1+1", "-2.0"], ["[a]_b & 5% \\input{x} <i>", ""]]
    assert r"{[}a{]}\_b \& 5\% \textbackslash{}input\{x\} \textless{}i\textgreater{} &  \\" in as_latex(table)
    assert "&lt;i&gt;" in table.html()
    assert printable("a\x1b[2J\u202eb\né") == "a\\x1b[2J\\u202eb\né"


def test_file_names_are_safe_and_distinct():
    names = ["a/b", "a_b", "a b", "..", "", "CON", "nul.txt", "-rf", "é" * 500, "é" * 501, "\udc80"]
    stems = [file_stem(name) for name in names]
    assert len(set(stems)) == len(names)
    assert all(re.fullmatch(r"\w[\w=.+-]*", stem) and len(stem.encode()) < 150 for stem in stems)
    assert file_stem("scalar_sin-hurst=0.6") == "scalar_sin-hurst=0.6"


def test_a_study_prints_and_shows_in_a_notebook():
    study = made_up_study([1, 1, 1], scheme="<b>")
    assert re.search(r"\n +64 +0.01562 +0.0312 +5.0000e-03 +5.0e-07 +1.000\n", str(study))
    assert "&lt;b&gt;" in study._repr_html_()
    assert study._repr_html_().count("<tr>") == 5


def test_plot_draws_errors_bars_and_both_slopes_on_the_users_axes():
    study, (figure, ax) = made_up_study([1, 1, 1], noise=0.01), plt.subplots()
    assert harness.plot(study, ax, slopes=[1, 0.7]) is ax
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.column_stack([study.h, study.errors]))
    np.testing.assert_allclose(ax.collections[0].get_segments()[0][:, 1], [0.01 - 1.96e-4, 0.01 + 1.96e-4])
    slopes = [np.polyfit(*np.log(line.get_xydata()).T, 1)[0] for line in ax.lines[-2:]]
    assert slopes == pytest.approx([1, 0.7])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    plt.close(figure)


def test_several_studies_on_one_axes():
    studies = [made_up_study([order] * 3, h=0.1 / 2.0 ** np.arange(5, 9)) for order in (0.8, 1, 1)]
    together, in_turn = harness.plot(studies, labels=["a", "b", "c"], styles=[{}, {}, {"c": "red"}]), None
    for study, label in zip(studies, "abc", strict=True):
        in_turn = harness.plot(study, in_turn, labels=label)
    for ax in (together, in_turn):
        assert [text.get_text() for text in ax.get_legend().get_texts()] == [*"abc", "slope 0.8", "slope 1"]
        assert len({(bars.lines[0].get_marker()) for bars in ax.containers}) == 3
        assert [text.get_text() for text in ax.get_xticklabels()] == [f"$2^{{{k}}}$" for k in range(-11, -8)]
    assert together.containers[2].lines[0].get_color() == "red"
    assert len(harness.plot(studies[0], slopes=[]).get_legend().get_texts()) == 1
    for wrong in ({"labels": "a"}, {"styles": ["r", "g", "b"]}, {"slopes": "steep"}):
        with pytest.raises(harness.BadInput, match=next(iter(wrong))):
            harness.plot(studies, **wrong)
    plt.close("all")


@pytest.mark.parametrize(
    ("subject", "label"),
    [
        (lambda: harness.load(DATA / "format_1" / "diverged.json"), "Euler: diverged"),
        (lambda: harness.load(DATA / "format_1" / "exact.json"), "exponential Euler: exact"),
        (lambda: harness.sweep(scalar_sin, "hurst", [0.3, 0.7], steps=[2, 4], paths=8), "slope on the study's steps"),
        (lambda: harness.error_limit(scalar_sin(), 4, paths=8), "equality"),
    ],
)
def test_other_results_can_be_drawn(subject, label):
    ax = harness.plot(subject())
    ax.figure.canvas.draw()
    assert label in [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close(ax.figure)


@pytest.mark.long
def test_a_diagnosis_is_in_the_terminal_the_page_the_plot_and_the_file(command, tmp_path):
    (tmp_path / "late.py").write_text("from trial.mutants import noise_one_step_late")
    status, output = command(
        "verify", "ornstein_uhlenbeck", "--set", "hurst=0.7", "--scheme", "late.py:noise_one_step_late", "--out", "out"
    )
    study = harness.load(tmp_path / "out" / "ornstein_uhlenbeck-hurst=0.7.json")
    assert (status, "order H: noise from the wrong step" in study.diagnosis) == (1, True)
    assert output.count("Likely cause: That is order H: noise from the wrong step") == 1
    assert study.diagnosis in re.sub("<.*?>", "", (tmp_path / "out" / "index.html").read_text(encoding="utf-8"))
    assert harness.plot(study).get_title("left").split() == study.diagnosis.split()
    assert len(figure(study, "").axes) == 2
