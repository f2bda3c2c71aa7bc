"""Programs as schemes. Sampling misleads each verdict with nominal probability 1e-6."""

import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import harness
from support import ROOT, scalar_sin
from trial.by_hand import six_digits

C, OCTAVE = ((ROOT / "examples" / name).read_text() for name in ("solver.c", "solver.m"))
# Euler's scheme for dU = A U dt + dB, with the lines that read and write each format.
EULER = """
import numpy as np, scipy.io
if source.endswith("csv"):
    given = {name[:-4]: np.loadtxt(f"{source}/{name}", delimiter=",", ndmin=2) for name in os.listdir(source)}
else:
    given = np.load(source) if source.endswith("npz") else scipy.io.loadmat(source)
V, h = [given["u0"]], np.diff(given["t"].ravel())
for k, dB in enumerate(given["dB"].reshape(len(V[0]), len(h), -1).swapaxes(0, 1)):
    V.append(V[k] + h[k] * V[k] @ given["A"].T + dB)
V = np.stack(V, axis=1).transpose(ORDER)
if source.endswith("csv"):
    np.savetxt(f"{target}/V.csv", V.reshape(len(V), -1), delimiter=",")
else:
    np.savez(target, V=V) if source.endswith("npz") else scipy.io.savemat(target, {"V": V})
"""
PLANE = harness.Problem(A=[[-1, 2], [0, -3]], hurst=0.7)


@pytest.mark.long
@pytest.mark.parametrize("format", ["mat", "npz", "csv"])
@pytest.mark.parametrize(("paths", "steps"), [(1, 1), (2, 1), (5, [0, 0.1, 0.5, 1])])
def test_a_program_gives_what_the_same_scheme_gives_here(script, format, paths, steps):
    program = script(EULER.replace("ORDER", "0, 1, 2"), format=format)
    found, expected = (harness.solve(PLANE, steps, scheme, paths, seed=0).u for scheme in (program, "euler"))
    np.testing.assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.long
@pytest.mark.parametrize(
    ("format", "order", "paths", "steps"),
    [("mat", "1, 0, 2", 5, 4), ("npz", "2, 1, 0", 2, 4), ("mat", "0, 2, 1", 5, 1), ("csv", "0, 2, 1", 5, 4)],
)
def test_a_transposed_result_is_refused_where_sizes_agree_and_all_starts_are_equal(script, format, order, paths, steps):
    with pytest.raises(harness.SchemeError, match="transposed"):
        harness.solve(PLANE, steps, script(EULER.replace("ORDER", order), format=format), paths)


def test_it_gets_what_it_needs(script, tmp_path):
    needs, seen = ("convolution", "time_integral", "iterated", "h", "b"), []
    program = script(f"import shutil; shutil.copy(source, {str(tmp_path)!r})", format="npz", needs=needs)
    problem = PLANE.replace(b=lambda t: [[1, t], [0, 2]], hurst=[0.6, 0.8])
    with pytest.raises(harness.SchemeError, match="did not write"):
        harness.solve(problem, 2, lambda *given: seen.append(given[2]) or program(*given), paths=3)
    with np.load(tmp_path / "in.npz") as given:
        for name in ("t", "dB", *needs[:4]):
            np.testing.assert_array_equal(given[name], getattr(seen[0], name))
        assert given["b"].tolist() == [[[1, 0], [0, 2]], [[1, 0.5], [0, 2]]]
        assert (given["hurst"].tolist(), given["sizes"].tolist()) == ([0.6, 0.8], [3, 2, 2, 2])


@pytest.mark.long
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("sys.exit('x' * 10**6 + '\\nno licence')", "(?s)status 1.*stderr.*no licence$"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
        ("print('I am done')", "(?s)did not write the file.*stdout.*I am done"),
        ("open(target + '.npz', 'w')", r"but \['out.mat.npz'\]"),
        ("open(target, 'wb').write(open(source, 'rb').read()[:150]); print('disk full', file=sys.stderr)", "disk full"),
        ("input()", "EOFError"),
        ("import shutil; shutil.rmtree(os.path.dirname(target))", "removed the folder"),
        ("print('Error: no f'); sys.exit('warning: slow')", "(?s)Error: no f.*warning: slow"),
    ],
)
def test_a_failure_ends_the_verdict_at_once_and_says_why(script, tmp_path, body, cause):
    program = script(f"open({str(tmp_path / 'launches')!r}, 'a').write('.')\n{body}")
    with pytest.raises(harness.SchemeError, match=cause) as error:
        harness.assert_strong_order(scalar_sin(), 1, scheme=program)
    assert len(str(error.value)) < 3000
    assert (tmp_path / "launches").read_text() == "."


def test_an_earlier_output_is_never_read_again(script, tmp_path):
    once = f"if os.path.exists({str(tmp_path / 'ran')!r}): sys.exit()\nopen({str(tmp_path / 'ran')!r}, 'w')\n"
    program, problem = script(once + EULER.replace("ORDER", "0, 1, 2")), PLANE.replace(u0=[1, 2])
    harness.solve(problem, 4, program, paths=3)
    with pytest.raises(harness.SchemeError, match="did not write"):
        harness.solve(problem, 4, program, paths=3)


def test_bad_arguments(tmp_path, monkeypatch):
    for arguments, cause in [
        (([],), "no words"),
        ((3,), "must be words"),
        (("a 'b",), "cannot be split"),
        (("a", "xls"), "unknown format"),
        (("a", "mat", 0), "timeout must be above 0"),
        (("a", "mat", 1, ["convolutoin"]), "Did you mean 'convolution'"),
    ]:
        with pytest.raises(harness.BadInput, match=cause):
            harness.Program(*arguments)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver").touch()
    for command, cause in (
        ("absent > x", "'absent' was not found"),
        ("solver", "write ./solver"),
        ("./solver", "denied"),
    ):
        with pytest.raises(harness.SchemeError, match=cause):
            harness.solve(PLANE, 2, harness.Program(command))
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("first", "cause"),
    [("/bin/sh\r", "CRLF"), ("/usr/bin/env sh\r", "CRLF"), ("/no/such", "names an interpreter that was not found")],
)
def test_a_script_whose_first_line_is_spoilt(tmp_path, first, cause):
    (tmp_path / "solver").write_bytes(f"#!{first}\ntrue\n".encode())
    (tmp_path / "solver").chmod(0o755)
    with pytest.raises(harness.SchemeError, match=cause):
        harness.solve(PLANE, 2, harness.Program(tmp_path / "solver"))


def test_a_first_column_that_is_left_at_zero(script):
    program = script(EULER.replace(".transpose(ORDER)", "; V[:, 0] = 0"))
    with pytest.raises(harness.SchemeError, match="must begin with u0"):
        harness.solve(PLANE.replace(u0=[1, 2]), 4, program, paths=3)


HANGS = """
import subprocess
children = [subprocess.Popen(["sleep", "600"], start_new_session=own).pid for own in (False, True)]
print("thinking", file=sys.stderr, flush=True)
open(PIDS, "a").write(" ".join(map(str, [os.getpid(), *children])) + " ")
time.sleep(600)
"""


def assert_all_end(pids):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = list(map(int, pids.read_text().split()))
    assert len(pids) >= 3
    wait_until(lambda: not any(map(alive, pids)))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.long
def test_no_child_outlives_a_timeout(script, tmp_path):
    program = script(HANGS.replace("PIDS", repr(str(tmp_path / "pids"))), timeout=2)
    with pytest.raises(harness.SchemeError, match=r"(?s)timeout of 2 s.*thinking"):
        harness.strong_order(scalar_sin(), program)
    assert_all_end(tmp_path / "pids")


@pytest.mark.long
@pytest.mark.parametrize("workers", ["1", "2"])
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15), (signal.SIGHUP, -1)])
def test_no_child_and_no_folder_outlives_a_signal(tmp_path, workers, sent, status, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    (tmp_path / "hangs.py").write_text("import os, sys, time\n" + HANGS.replace("PIDS", "'pids'"))
    words = ["verify", "scalar_sin", "--program", f"{sys.executable} hangs.py", "--workers", workers]
    # A job in the background inherits a SIGINT that is ignored, and under nohup a SIGHUP.
    start = "from signal import *; signal(2, default_int_handler); signal(1, SIG_DFL); import harness.__main__"
    with subprocess.Popen([sys.executable, "-c", start, *words], cwd=tmp_path, stderr=subprocess.PIPE) as run:
        wait_until(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text())
        run.send_signal(sent)
        try:
            assert run.wait(60) == status
        finally:
            run.kill()
    assert_all_end(tmp_path / "pids")
    assert not list(tmp_path.glob("fbm-harness-*"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("slip", "status", "text"),
    [
        (("", ""), 0, "PASS"),
        (("%.17g", "%g"), 0, "has few digits"),
        (("+ next(dB)", "+ 1.0001 * next(dB)"), 1, "noise"),
    ],
)
def test_the_c_example(command, compiled, seed, slip, status, text):
    compiled(C.replace(*slip))
    words = "--program", "./solver", "--format", "csv", "--effort", 0.25, "--seed", seed
    found = command("verify", "scalar_sin", "--set", "hurst=0.7", *words)
    assert (found[0], text in found[1]) == (status, True)


@pytest.mark.long
@pytest.mark.parametrize(("slip", "status"), [(("", ""), 0), (("in.dB(:, k, :)", "in.dB(:, max(k-1, 1), :)"), 1)])
def test_the_octave_example(command, octave, tmp_path, seed, slip, status):
    (tmp_path / "my solver.m").write_text(OCTAVE.replace(*slip) + "fputs(fopen('launches', 'a'), '.');")
    words = "--program", "octave -q 'my solver.m'", "--format", "mat", "--seed", seed
    assert command("verify", "scalar_sin", "--set", "hurst=0.7", *words)[0] == status
    assert len((tmp_path / "launches").read_text()) < 100


@pytest.mark.long
def test_six_digits_are_rounding_and_not_an_order(seed):
    def printed(name):
        return lambda *given: six_digits(harness.get_scheme(name)(*given))

    problem = harness.Problem(A=-1, f=lambda u: -np.tanh(u), u0=2, hurst=0.8)
    assert "few digits" in harness.assert_strong_order(problem, 1, scheme=printed("euler"), seed=seed).notes[0]
    assert harness.strong_order(problem.replace(f=None), printed("exponential_euler"), seed=seed).status == "exact"
    with pytest.raises(harness.Inconclusive, match="few digits"):
        harness.assert_strong_order(problem, 1.3, scheme=printed("heun"), steps=[256, 1024, 4096], paths=128, seed=seed)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--format", "csv"], "is for a --program"), (["--program", "a", "--scheme", "euler"], "exclude each other")],
)
def test_flags_that_do_not_go_together(command, words, cause):
    status, output = command("verify", "scalar_sin", *words)
    assert (status, cause in output) == (2, True)
