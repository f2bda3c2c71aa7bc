"""The folder of --out loses nothing, and shows no stale pass."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import harness
from support import DATA

QUICK = "verify", "ornstein_uhlenbeck", "--set", "hurst=0.7", "--steps", "32,64,128", "--no-windows"
NAME = "ornstein_uhlenbeck-hurst=0.7"
SCHEME = """
import subprocess, sys
import numpy as np
import harness

def scheme(problem, u0, noise):
    return ({}) * harness.get_scheme("exponential_euler")(problem, u0, noise)
"""


def page(folder, name="index.html"):
    return Path(folder, name).read_text(encoding="utf-8")


@pytest.mark.long
def test_diff_fails_where_only_the_verdict_changed(command, tmp_path, seed):
    words = *QUICK[:4], "--scheme", "s.py:scheme", "--seed", seed, "--out"
    for factor, folder, status in (1, "old", 0), (1.0001, "new", 1):
        (tmp_path / "s.py").write_text(SCHEME.format(1).replace("u0, noise)\n", f"u0, noise) * {factor}\n"))
        assert command(*words, folder)[0] == status
    status, output = command("diff", "old", "new")
    assert (status, "the verdict was pass and is fail" in output, "PASS" in output) == (1, True, False)
    for folder in "old", "new":
        harness.save(harness.load(tmp_path / folder / f"{NAME}.json"), f"{folder}.json")
    status, output = command("diff", "old.json", "new.json")
    assert (status, "over all experiments, the order changed" in output) == (1, True)


@pytest.mark.parametrize(("outcome", "status"), [("fail", 1), ("inconclusive", 3), ("pass", 0)])
def test_diff_of_the_same_study_follows_the_new_verdict(command, tmp_path, outcome, status):
    document = json.loads((DATA / "format_5" / "verified.json").read_text())
    document["result"]["outcome"] = outcome
    (tmp_path / "new.json").write_text(json.dumps(document))
    assert command("diff", DATA / "format_5" / "verified.json", "new.json")[0] == status


@pytest.mark.long
def test_a_file_that_the_scheme_reads_is_tracked(command, tmp_path):
    (tmp_path / "s.py").write_text(SCHEME.format("np.loadtxt('factor.txt')"))
    words = *QUICK, "--scheme", "s.py:scheme", "--out", "out", "--resume"
    for factor, status, resumed in (1, 0, False), (1, 0, True), (1.1, 1, False):
        (tmp_path / "factor.txt").write_text(str(factor))
        found, output = command(*words)
        assert (found, "Resumed" in output) == (status, resumed)


@pytest.mark.long
def test_a_scheme_that_starts_a_process_is_never_resumed(command, tmp_path):
    (tmp_path / "s.py").write_text(SCHEME.format("FACTOR") + "FACTOR = 1 + subprocess.call([sys.executable, '-c', ''])")
    words = *QUICK, "--scheme", "s.py:scheme", "--out", "out", "--resume"
    assert [("Resumed" in output, status) for status, output in (command(*words), command(*words))] == [(False, 0)] * 2


@pytest.mark.long
def test_a_program_is_never_resumed(command, tmp_path):
    (tmp_path / "solver.py").write_text(
        "import sys, numpy as np\nfrom helper import RATE\ngiven = np.load(sys.argv[1])\nV = [given['u0']]\n"
        "for h, dB in zip(np.diff(given['t']), given['dB'].swapaxes(0, 1)): V.append(V[-1] + h * (RATE * V[-1] + 0.5) "
        "+ dB)\nnp.savez(sys.argv[2], V=np.stack(V, axis=1))"
    )
    problem = harness.load_case("ornstein_uhlenbeck")()
    words = *QUICK, "--program", f"{sys.executable} -B solver.py", "--format", "npz", "--out", "out", "--resume"
    for factor, status in (1, 0), (2, 1):
        (tmp_path / "helper.py").write_text(f"RATE = {factor * (problem.A + problem.linear.C).item()}")
        assert command(*words)[0] == status


@pytest.mark.long
def test_the_users_own_files_are_kept(command, tmp_path):
    (out := tmp_path / "out").mkdir()
    newer = {**json.loads((DATA / "format_5" / "verified.json").read_text()), "version": 99}
    theirs = {
        "index.html": b"<h1>Mine</h1>",
        f"{NAME}.json": (DATA / "format_1" / "measured.json").read_bytes(),
        f"{NAME}-exponential_euler.json": json.dumps(newer).encode(),
    }
    for name, content in theirs.items():
        (out / name).write_bytes(content)
    for _ in range(2):
        status, output = command(*QUICK, "--out", "out")
        assert (status, output.splitlines()[-1]) == (0, f"Report: {Path('out', 'fbm-harness.html')}")
        assert len(list(out.glob("*.json"))) == 3
    assert {name: (out / name).read_bytes() for name in theirs} == theirs
    assert "1 pass" in page(out, "fbm-harness.html")
    assert "is from a newer release" in page(out, "fbm-harness.html")


@pytest.mark.long
@pytest.mark.parametrize("ending", ["pdf", "errors.csv"])
def test_a_file_of_the_users_under_the_results_name_is_kept(command, tmp_path, ending):
    (tmp_path / f"{NAME}.{ending}").write_text("mine")
    assert command(*QUICK, "--out", ".")[0] == 0
    assert (tmp_path / f"{NAME}.{ending}").read_text() == "mine"
    assert (tmp_path / f"{NAME}-exponential_euler.{ending}").is_file()


@pytest.mark.long
def test_what_is_left_of_a_deleted_result_is_replaced(command, tmp_path):
    command(*QUICK, "--out", ".")
    before = (table := tmp_path / f"{NAME}.errors.csv").read_bytes()
    (tmp_path / f"{NAME}.json").unlink()
    assert command(*QUICK, "--seed", 1, "--out", ".")[0] == 0
    assert [file.name for file in tmp_path.glob("*.json")] == [f"{NAME}.json"]
    assert table.read_bytes() != before


@pytest.mark.long
def test_a_run_under_way_keeps_its_mark_until_it_is_killed(command, tmp_path):
    source = "import time\n" + SCHEME.format("print('started', flush=True) or time.sleep(100)")
    (tmp_path / "s.py").write_text(source)
    command(*QUICK, "--out", "out")
    words = sys.executable, "-m", "harness", *QUICK, "--out", "out", "--scheme", "s.py:scheme"
    with subprocess.Popen(words, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().strip() == b"started"
            assert command(*QUICK, "--out", "out", "--resume")[0] == 0
            assert "did not finish" in page("out")
        finally:
            other.kill()
    assert command(*QUICK, "--out", "out", "--resume")[0] == 0
    assert "did not finish" not in page("out")


@pytest.mark.long
def test_two_runs_at_once_keep_both_results(tmp_path):
    """Each waits until the other has opened the folder too."""
    for name, other, factor in ("a", "b", 1), ("b", "a", 1.1):
        wait = f"def ready():\n    Path('{name}.on').touch()\n"
        wait += f"    while not Path('{other}.on').exists(): time.sleep(0.05)\n"
        source = "import time\nfrom pathlib import Path\n" + wait + SCHEME.format(f"ready() or {factor}")
        (tmp_path / f"{name}.py").write_text(source)
    words = sys.executable, "-m", "harness", *QUICK, "--out", "out", "--scheme"
    runs = [subprocess.Popen([*words, f"{name}.py:scheme"], cwd=tmp_path, stdout=subprocess.DEVNULL) for name in "ab"]
    try:
        assert [run.wait(120) for run in runs] == [0, 1]
    finally:
        for run in runs:
            run.kill()
    saved = [json.loads(file.read_text())["result"]["outcome"] for file in (tmp_path / "out").glob("*.json")]
    assert sorted(saved) == ["fail", "pass"]
    assert all(count in page(tmp_path / "out") for count in ("1 fail", "1 pass"))


@pytest.mark.long
def test_any_command_that_does_not_start_marks_the_earlier_results(command, tmp_path):
    assert command(*QUICK, "--out", "out")[0] == 0
    assert command("measure", "ornstein_uhlenbeck", "--scheme", "missing.py:scheme", "--out", "out")[0] == 2
    assert "may be from before the last run" in page(tmp_path / "out")


@pytest.mark.long
def test_subfolders_hold_figures_and_tables_and_leave_no_old_file_behind(command, tmp_path):
    for flags in [], ["--subfolders"], []:
        assert command(*QUICK, "--out", "out", *flags)[0] == 0
    shown = {name for name in os.listdir("out") if not name.startswith(".")}
    assert shown == {"index.html", f"{NAME}.json", "figures", "tables"}
    assert sorted(os.listdir("out/figures")) == [f"{NAME}.pdf", f"{NAME}.png"]
    assert "data:image/png" in page(tmp_path / "out")


def test_a_resumed_result_keeps_its_files_as_they_are(command, tmp_path):
    words, table = (*QUICK, "--out", "out", "--resume"), tmp_path / "out" / f"{NAME}.errors.tex"
    command(*words)
    table.write_text("% my caption")
    (tmp_path / "out" / f"{NAME}.errors.csv").unlink()
    assert "Resumed" in command(*words)[1]
    assert (table.read_text(), table.with_suffix(".csv").exists()) == ("% my caption", True)


def test_diff_passes_over_the_users_own_json_but_not_over_a_damaged_result(command, tmp_path):
    (tmp_path / "result.json").write_bytes(saved := (DATA / "format_5" / "verified.json").read_bytes())
    (tmp_path / "parameters.json").write_text('{"rate": 2}')
    assert command("diff", ".", ".")[0] == 0
    (tmp_path / "result.json").write_bytes(saved[:500])
    assert command("diff", ".", ".")[0] == 2
