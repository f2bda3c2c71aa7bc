from dataclasses import replace

import numpy as np
import pytest

import harness
from harness.cli import reproduce
from support import REFERENCE, Z, made_up_study


def test_list(command):
    status, output = command("list", "--tag", "paper")
    assert status == 0
    assert "hurst=0.6,0.7,0.8,0.9  dU = (-2U - sin U) dt" in output
    assert "singular" not in output


def test_a_mistyped_command(command):
    status, output = command("verfy")
    assert (status, "Did you mean 'verify'?" in output) == (2, True)


@pytest.mark.long
def test_new_writes_a_working_case_and_overwrites_nothing(command, tmp_path):
    assert command("new", "my_case")[0] == 0
    assert command("verify", "my_case.py")[0] == 0
    (tmp_path / "my_case.py").write_text("mine")
    assert [command("new", name)[0] for name in ("my_case", "my-case", "class", "harness")] == [2] * 4
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.long
def test_assumptions(command, tmp_path):
    assert command("assumptions", "singular")[0] == 0
    status, output = command("assumptions", "allen_cahn")
    assert (status, "The case declares this" in output, "witness" in output) == (0, True, True)
    command("new", "kinked")
    (tmp_path / "kinked.py").write_text((tmp_path / "kinked.py").read_text().replace("np.cos", "np.abs"))
    status, output = command("assumptions", "kinked.py")
    assert (status, "breaks (A2)" in output) == (1, True)
    assert command("assumptions", "advection_diffusion", "--set", "m=520")[0] == 3


@pytest.mark.long
def test_compare(command, tmp_path):
    status, output = command("compare", "heat_equation", "--steps", "8,16,32", "--paths", "32", "--out", "out")
    assert (status, "euler: The scheme diverged" in output) == (0, True)
    assert len([harness.load(path) for path in (tmp_path / "out").glob("*.json")]) == 5
    assert (tmp_path / "out" / "compare-heat_equation.png").exists()


def test_sweep(command, tmp_path):
    status, output = command("sweep", "heat_equation", "m", "3", "5", "--steps", "4,8", "--out", "out")
    assert (status, "error/h" in output) == (0, True)
    assert harness.load(tmp_path / "out" / "sweep-heat_equation-m=5.json").m == 5
    assert command("sweep", "heat_equation", "n", "3")[0] == command("sweep", "heat_equation", "m", "x")[0] == 2


@pytest.mark.long
def test_limit(command, tmp_path):
    status, output = command("limit", "scalar_sin", "--steps", "8,32", "--paths", "200", "--target", "1e-3")
    assert (status, "not a proof" in output, "For an RMS error of 0.001" in output) == (0, True, True)
    assert (tmp_path / "fbm-harness-results" / "limit-scalar_sin.pdf").exists()
    assert command("limit", "rough_noise")[0] == 2


@pytest.mark.long
def test_reproduce_on_the_scalar_system(command, tmp_path, monkeypatch, seed):
    """`tox -e package` runs it whole; here the Laplacian, which takes the time, is left to its own tests."""
    monkeypatch.setattr(reproduce, "LAPLACIAN_RUNS", ())
    status, output = command("reproduce", "--seed", seed, "--workers", "1")
    assert (status, "5 measured, 4 pass" in output) == (0, True)
    for row in REFERENCE["scalar_sin"]:
        stem = tmp_path / "fbm-harness-results" / f"paper-scalar_sin-hurst={row['hurst']}"
        study = harness.load(f"{stem}.json")
        assert (study.paths, study.reference, study.reference_steps) == (1000, "exponential_euler", 2048)
        assert np.all(np.abs(study.errors - row["rms_at_T"]) < Z * study.standard_errors)


@pytest.mark.parametrize(
    ("slopes", "factor", "changes", "status", "text"),
    [
        ([1, 1, 1], 1.02, {}, 0, "no change beyond sampling"),
        ([1, 1, 1, 1], 1, {}, 0, "no change"),
        ([1, 1, 1], 1.1, {}, 1, "the error on 32 steps changed from 0.01 to 0.011 (+10.0%)"),
        ([0.95] * 3, 0.95, {}, 1, "the order changed from 1.000 to 0.950"),
        ([1, 1, 1], 1, {"status": "diverged"}, 1, "from measured to diverged"),
        ([1, 1, 1], 1, {"steps": np.array([3, 6, 12, 24])}, 3, "share no level"),
        ([1, 1, 1], 1, {"norm": "final"}, 3, "norm was sup and is final"),
        ([1, 1, 1], 1, {"paths": 20, "batches": 20}, 3, "not reliable"),
    ],
)
def test_diff(command, slopes, factor, changes, status, text):
    harness.save(made_up_study([1, 1, 1], 0.01), "old.json")
    harness.save(made_up_study(slopes, 0.01, errors=factor * made_up_study(slopes).errors, **changes), "new.json")
    found, output = command("diff", "old.json", "new.json")
    assert (found, text in output) == (status, True), output


@pytest.mark.parametrize(("factor", "status"), [(1.05, 0), (1.07, 1)])
def test_diff_allows_for_two_different_references(command, factor, status):
    """Each may have moved an error by 3%."""
    old = made_up_study([1, 1, 1], reference_shifts=np.full(4, 0.03))
    harness.save(old, "old.json")
    harness.save(replace(old, errors=factor * old.errors, reference_steps=4096), "new.json")
    assert command("diff", "old.json", "new.json")[0] == status


@pytest.mark.long
def test_diff_of_folders(command, tmp_path, seed):
    for out, each in ("old", seed), ("new", seed + 1):
        command("verify", "singular", "random_start", "--effort", 0.25, "--out", out, "--seed", each)
    assert command("diff", "old", "new", "--alpha", "1e-6")[0] == 0
    (tmp_path / "new" / "singular.json").unlink()
    assert command("diff", "old", "new", "--alpha", "1e-6")[0] == 3
    command("verify", "singular", "--scheme", "euler", "--effort", 0.25, "--out", "new")
    assert command("diff", "old", "new")[0] == 1
    assert command("diff", "old", "nothing")[0] == command("diff", "old", "new/singular.json")[0] == 2
