"""Export and judge. Sampling misleads each verdict with nominal probability 1e-6."""

import json
import os
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest

import harness
from support import DATA, ROOT, scalar_sin
from trial import hard
from trial.by_hand import answer
from trial.contenders import slipped, written_for

CASE = """
import numpy as np, harness

@harness.case(order=1)
def pendulum(rate=1.0):
    return harness.Problem(A=[[0, 1], [0, -rate]], f=lambda u: -np.sin(u[:, :1]) * [0, 1], b=[0, 0.1], u0=1, hurst=0.7)
"""
SMALL = "--format", "npz", "--steps", "16,32,64", "--paths", 512, "--no-windows"


@pytest.fixture
def exported(command, tmp_path, seed):
    (tmp_path / "pendulum.py").write_text(CASE)

    def export(*words, scheme="euler", folder="my folder"):
        assert command("export", "pendulum.py", "--set", "rate=2", "--out", folder, "--seed", seed, *words)[0] == 0
        answer(tmp_path / folder, harness.load_case("pendulum.py")(rate=2), scheme)
        return tmp_path / folder

    return export


@pytest.mark.long
def test_one_round_gives_verdicts_that_only_windows_can(command, exported):
    folder, problem = exported("--format", "npz"), harness.load_case("pendulum.py")(rate=2)
    assert [command("judge", folder, "--order", order)[0] for order in (1, 0.85, 1.15)] == [0, 1, 1]
    for scheme, status, text in [
        (slipped(problem, noise=lambda I, h: 1.0001 * I), 1, "short windows"),
        (slipped(problem, slope=lambda F, first, _: 0.999 * F + 0.001 * first), 1, "another equation"),
        (written_for(problem), 0, "No windows were used"),
    ]:
        answer(folder, problem, scheme)
        found = command("judge", folder, "-v")
        assert (found[0], text in found[1]) == (status, True)


@pytest.mark.long
def test_an_export_gets_the_verdicts_that_python_gives(command, tmp_path, seed):
    def from_one(scheme):
        return lambda problem, u0, noise: scheme(problem, np.ones_like(u0), noise)

    assert command("export", "scalar_sin", "--format", "npz", "--out", "x", "--seed", seed)[0] == 0
    for scheme, status, text in [
        (from_one(hard.euler_times(1)), 0, "u0 hard-coded"),
        (from_one(hard.euler_times(1.0001)), 1, "the noise is off by about 1e-04"),
        (hard.breaking(np.nan), 1, "the scheme is not finite"),
    ]:
        answer(tmp_path / "x", scalar_sin(), scheme)
        found = command("judge", "x", "--order", 1)
        assert (found[0], text in " ".join(found[1].split())) == (status, True), found[1]
    with pytest.raises(harness.OrderMismatch, match="the noise is off by about 1e-04"):
        harness.assert_strong_order(scalar_sin(), 1, scheme=from_one(hard.euler_times(1.0001)), seed=seed)


@pytest.mark.long
def test_with_a_g(command, tmp_path, seed):
    words = "--set", "hurst=0.9", "--format", "npz", "--seed", seed
    assert command("export", "scalar_euler", *words, "--out", "x")[0] == 0
    answer(tmp_path / "x", harness.load_case("scalar_euler")(hurst=0.9), "euler")
    assert command("judge", "x", "--order", 0.8)[0] == 0
    status, output = command("judge", "x", "--order", 1)
    assert (status, "lacks the Milstein term" in output) == (1, True)


@pytest.mark.long
def test_the_examples_solve_a_folder(command, octave, compiled, tmp_path, seed):
    for format in ("mat", "csv"):
        words = "--format", format, "--steps", "64,128,256", "--paths", 512, "--no-windows", "--seed", seed
        assert command("export", "scalar_sin", "--out", format, *words)[0] == 0
    subprocess.run([octave, "-q", ROOT / "examples" / "solver.m"], cwd="mat", check=True, capture_output=True)
    solver = compiled((ROOT / "examples" / "solver.c").read_text())
    for source in (tmp_path / "csv").glob("*.in.csv"):
        subprocess.run([solver, source, str(source).replace(".in.", ".out.")], check=True)
    (first, text), (second, other) = (command("judge", format, "--order", 0.8) for format in ("mat", "csv"))
    assert (first, second) == (1, 1)
    assert re.findall(r"\d\.\d{4}e-0\d", text) == re.findall(r"\d\.\d{4}e-0\d", other) != []


@pytest.mark.long
def test_the_errors_are_those_of_a_study_here(command, tmp_path, seed):
    command("export", "scalar_sin", "--out", "x", "--seed", seed, *SMALL)
    answer(tmp_path / "x", scalar_sin(), "euler")
    command("judge", "x", "--out", "report")
    here = harness.strong_order(scalar_sin(), "euler", [16, 32, 64], 512, seed=seed)
    np.testing.assert_allclose(harness.load(tmp_path / "report" / "scalar_sin.json").errors, here.errors, rtol=1e-9)


@pytest.mark.long
def test_an_inconclusive_verdict_gives_the_export_that_settles_it(command, exported):
    status, output = command("judge", exported(*SMALL, "--paths", 50), "--order", 0.8)
    assert status == 3
    words = shlex.split(re.search("To settle it: fbm-harness (.*)", output)[1])
    assert command(*words)[0] == 0
    answer(Path(words[-1]), harness.load_case("pendulum.py")(rate=2), "euler")
    assert command("judge", words[-1], "--order", 0.8)[0] == 1


def refused(found, cause):
    assert (found[0], cause in found[1]) == (2, True), found[1]


def test_outputs_that_are_missing_cut_old_or_transposed(command, exported):
    folder, other = exported(*SMALL), exported(*SMALL, "--seed", 12345, folder="other")
    refused(command("export", "pendulum.py", "--out", folder), "new or empty folder")
    path = folder / "study-32.out.npz"
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    refused(command("judge", folder), "study-32.out.npz cannot be used: it is cut off")
    shutil.copy(other / path.name, path)
    refused(command("judge", folder), "left from another export")
    np.savez(path, V=np.load(path)["V"].swapaxes(0, 1))
    refused(command("judge", folder), "transposed")
    path.unlink()
    refused(command("judge", folder), "lacks 1 of the solver's 4 outputs: study-32.out.npz")


def test_outputs_that_a_rerun_left_as_they_were_are_named(command, exported):
    folder = exported(*SMALL)
    assert "Warning" not in command("judge", folder)[1]
    path = folder / "study-32.out.npz"
    os.utime(path, (0, path.stat().st_mtime - 30 * 86400))
    assert re.search(
        r"Warning: 1 of the 4 .* solver: study-32\.out\.npz\.", " ".join(command("judge", folder)[1].split())
    )


def test_the_case_is_the_one_exported_and_never_code_in_the_folder(command, exported, tmp_path):
    folder = exported(*SMALL)
    (tmp_path / "pendulum.py").write_text(CASE.replace("0.1]", "0.11]"))
    refused(command("judge", folder), "has moved or changed")
    refused(command("judge", folder, "--case", "pendulum.py"), "not the one that was exported")
    for start in ("u0=1.001", "u0=harness.Gaussian([1, 1], 0.01)"):
        (tmp_path / "pendulum.py").write_text(CASE.replace("u0=1", start))
        refused(command("judge", folder, "--case", "pendulum.py"), "u0 is not the one that was exported")
    (tmp_path / "moved.py").write_text(CASE + "# a remark")
    assert command("judge", folder, "--case", "moved.py", "--order", 0.5)[0] == 1
    (folder / "inside.py").write_text("open('ran', 'w')")
    manifest = json.loads((folder / "export.json").read_text())
    manifest["case"]["place"] = str(folder / "inside.py")
    (folder / "export.json").write_text(json.dumps(manifest))
    refused(command("judge", folder), "no code found there is run")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 3', "Upgrade"),
        ('"name": "study"', '"name": "../study"', "no name of a file"),
        ('"role": "study"', '"role": "fine"', "not complete"),
        ('"paths": 112', '"paths": "many"', "paths must be a whole number"),
        ('"paths": 112', '"paths": 7', "does not fit"),
        ('"twins"', '"twine"', "lacks twins"),
    ],
)
def test_a_damaged_manifest(command, exported, old, new, cause):
    path = exported(*SMALL) / "export.json"
    path.write_text(path.read_text().replace(old, new))
    refused(command("judge", path.parent), cause)


def test_a_refused_export_leaves_nothing(command, tmp_path):
    refused(command("export", "scalar_euler", "--needs", "convolution", "--out", "x"), "no noise.convolution")
    assert not (tmp_path / "x").exists()
    refused(command("judge", "."), "has no export.json")


@pytest.mark.parametrize("version", [1, 2])
def test_a_folder_of_each_format_is_judged(command, tmp_path, version):
    """Euler's scheme on scalar_sin, with the noise times 1.001, on fewer and shorter inputs than usual."""
    with zipfile.ZipFile(DATA / f"export_{version}.zip") as archive:
        archive.extractall(tmp_path / "x")
    status, output = command("judge", "x", "--order", 1, "-v")
    assert (status, "on short windows" in output, "noise is off by about 1e-03" in output) == (1, True, True)


@pytest.mark.long
@pytest.mark.parametrize("lost", ["export.json", "study-32.out.npz"])
def test_an_error_takes_the_place_of_an_earlier_pass(command, exported, tmp_path, lost):
    folder = exported(*SMALL)
    assert command("judge", folder, "--tolerance", 0.2, "--out", "rep")[0] == 0
    (folder / lost).unlink()
    assert command("judge", folder, "--tolerance", 0.2, "--out", "rep")[0] == 2
    page = (tmp_path / "rep" / "index.html").read_text(encoding="utf-8")
    assert ("1 error" in page, 'class="outcome pass"' in page) == (True, False)
    assert not [*(tmp_path / "rep").glob("*.json"), *(tmp_path / "rep").glob("*.png")]


@pytest.mark.parametrize("format", ["npz", "csv"])
def test_an_export_that_the_disk_cannot_hold_is_refused_first(command, tmp_path, monkeypatch, format):
    words = "export", "ornstein_uhlenbeck", *SMALL[2:], "--format", format, "--out"
    assert command(*words, "fits")[0] == 0
    size = sum(file.stat().st_size for file in (tmp_path / "fits").rglob("*"))
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=4 * size))
    assert command(*words, "fits too")[0] == 0
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=size))
    monkeypatch.setattr("harness.outside.export.Sample", lambda *_: pytest.fail("the work began"))
    status, output = command(*words, "full")
    assert (status, "GB free" in output, (tmp_path / "full").exists()) == (2, True, False)
