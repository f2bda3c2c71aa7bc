"""A numerical section: its data are right, and it compiles."""

import csv
import dataclasses
import io
import re
import shlex
import subprocess

import numpy as np
import pytest
from PIL import Image

import harness
from harness.convergence.formula import guess_text
from harness.paper.writing import write_section
from support import Z, made_up_study, ornstein_uhlenbeck, tool

HURST = np.array([0.2, 0.35, 0.45, 0.6, 0.8, 0.9])


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8"))))


def faults(folder, options):
    """Of a paper that lies beside the folder."""
    body = rf"\usepackage{{graphicx,booktabs}}\begin{{document}}\def\fbmfolder{{{folder.name}/}}"
    body += rf"\input{{{folder.name}/section}}\end{{document}}"
    (folder.parent / "paper.tex").write_text(rf"\documentclass[{options}]{{article}}{body}")
    words = tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"
    found = subprocess.run(words, cwd=folder.parent, capture_output=True, encoding="latin-1", check=False)
    return re.findall(r"Overfull.*|^!.*|Missing character.*|Float too large.*", found.stdout, re.MULTILINE)


def made_up_sweep(orders, hurst=HURST):
    studies = tuple(made_up_study([order] * 3) for order in orders)
    found = (harness.FoundOrder(x.order, (x.order - 0.02, x.order + 0.02), True, x, "") for x in studies)
    return harness.Sweep("hurst", tuple(hurst.tolist()), studies, tuple(found))


@pytest.mark.parametrize(
    ("orders", "formula"),
    [
        (np.minimum(HURST + 0.5, 1), "min(H + 1/2, 1)"),
        (np.minimum(2 * HURST, HURST + 0.5), "min(2H, H + 1/2)"),
        (2 * HURST - 0.5 + 0.01, "2H - 1/2"),
        (HURST, "H"),
        (0 * HURST + 0.75, "3/4"),
        (HURST**2 + 0.6, None),
        (HURST + 0.6, None),
    ],
)
def test_the_simplest_formula(orders, formula):
    sweep = made_up_sweep(orders)
    assert sweep.formula == formula
    assert (f"A guess, and no result: the order {formula} fits" if formula else "No simple formula") in str(sweep)


def test_too_little_is_no_ground_for_a_formula():
    assert made_up_sweep([1, 1], HURST[:2]).formula is None
    assert "takes 3 or more" in guess_text([0.2, 0.4, 0.6], [(0.99, 1.01), (0.99, 1.01), (0.9, np.inf)])
    assert "No simple" in guess_text([0.2, 0.4, 0.6, 0.8], [*[(0.99, 1.01)] * 3, (1.2, np.inf)])
    assert dataclasses.replace(made_up_sweep(HURST), parameter="T").formula is None


@pytest.mark.long
def test_the_command_writes_the_exact_errors_and_repeats(command, tmp_path, seed):
    words = "section", "ornstein_uhlenbeck", "hurst", 0.2, 0.35, 0.7, "--steps", "8,16,32", "--norm", "final"
    status, output = command(*words, "--seed", seed, "--out", "my-section")
    assert (status, "min(H + 1/2, 1)" in output) == (0, True)
    data = rows((folder := tmp_path / "my-section") / "errors.csv")
    assert len(data) == 9
    for row in data:
        exact = harness.exact_error(ornstein_uhlenbeck(hurst=float(row["hurst"])), int(row["steps"]), "final")
        assert abs(float(row["error"]) - exact) < Z * float(row["standard error"])
    assert [float(row["order"]) for row in rows(folder / "orders.csv")] == pytest.approx([0.7, 0.85, 1], abs=0.04)
    observed = np.log2(float(data[0]["error"]) / float(data[1]["error"]))
    assert f"${observed:.2f}$" in (table := (folder / "errors-table.tex").read_text())
    assert re.search(
        rf"(?s)1024 paths.*exact solution.*U\(T\).*seed is {seed}.*fbm-harness \d", (folder / "set-up.tex").read_text()
    )
    assert faults(folder, "onecolumn") == faults(folder, "twocolumn") == []

    (folder / "errors-table.tex").unlink()
    assert command(*shlex.split((folder / "command.txt").read_text())[1:])[0] == 0
    assert (folder / "errors-table.tex").read_text() == table


@pytest.mark.long
def test_a_large_section_with_odd_names_fits_and_no_label_touches_the_edge(tmp_path):
    blown = made_up_study([1, 1, 1], status="diverged", errors=np.array([np.inf, 1, 0.5, 0.2]))
    sweep = made_up_sweep(np.minimum(HURST + 0.5, 1))
    open_ended = dataclasses.replace(sweep.found[0], interval=(0.6, np.inf))
    odd = dataclasses.replace(sweep, studies=(blown, *sweep.studies[1:]), found=(open_ended, *sweep.found[1:]))
    seconds = (np.outer([1, 2, 3], [1e-6, 2e-6, 4e-6, 8e-6]),) * len(HURST)
    write_section(harness.Section((sweep, odd, sweep), ("θ & 100% $_", "Itô", "a" * 30), seconds), tmp_path / "s")
    assert faults(tmp_path / "s", "onecolumn") == faults(tmp_path / "s", "twocolumn") == []
    assert "diverged" in (tmp_path / "s" / "errors-table.tex").read_text()
    for name in ("errors", "orders", "work-precision"):
        grey = np.array(Image.open(tmp_path / "s" / f"{name}.png").convert("L"))
        assert min(grey[:8].min(), grey[-8:].min(), grey[:, :8].min(), grey[:, -8:].min()) == 255


def test_a_users_own_file_is_not_overwritten(tmp_path):
    (tmp_path / "section.tex").write_text("mine")
    with pytest.raises(harness.BadInput, match="would be overwritten"):
        harness.numerical_section("scalar_sin", ["euler"], "hurst", [0.7], tmp_path)
    assert (tmp_path / "section.tex").read_text() == "mine"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": ["a", "b"]}, "labels must"),
        ({"parameter": "hurts"}, "hurst"),
        ({"schemes": "euler"}, "schemes must"),
        ({"slopes": "steep"}, "slopes"),
        ({"schemes": [lambda problem, u0, noise: 1 / 0]}, "ZeroDivisionError"),
    ],
)
def test_bad_input_is_named(tmp_path, change, message):
    usual = {"case": "ornstein_uhlenbeck", "schemes": ["euler"], "parameter": "hurst", "values": [0.7], "paths": 8}
    with pytest.raises(harness.BadInput, match=message):
        harness.numerical_section(out=tmp_path, **usual | change)
