import contextlib
import errno
import io
import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import harness
from harness.cli import main, verify

SCHEMES = """
import harness

def right(problem, u0, noise):
    return harness.get_scheme("exponential_euler")(problem, u0, noise)

def wrong(problem, u0, noise):
    return 1.01 * right(problem, u0, noise)

def raises(problem, u0, noise):
    return right(problem, u0, noise) if problem.m == 1 else {}["key"]
"""
QUICK = ["ornstein_uhlenbeck", "--set", "hurst=0.8"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (QUICK, 0, "Claimed order 1 ± 0.05 (the scheme's own)"),
        ([*QUICK, "--order", "0.8"], 1, "(from --order)"),
        ([*QUICK, "--order", "0.8", "--at-least"], 0, "order at least 0.8"),
        ([*QUICK, "--paths", "50", "--no-windows"], 3, "at least 128 paths"),
        ([*QUICK, "--scheme", "exponential_trapezoid"], 0, "order at least 1.3 (less 0.05) (the scheme's own)"),
        ([*QUICK, "--scheme", "s.py:right", "--workers", "2"], 0, "(the case's)"),
        ([*QUICK, "--scheme", "s.py:wrong"], 1, "FAIL ornstein_uhlenbeck-hurst=0.8"),
        (["heat_equation", "--scheme", "euler"], 1, "the case's, as the scheme's own needs h|A| <= 1"),
        (["no_drift", "-v"], 0, "The theorem does not apply: the problem breaks (A4)"),
        (["--tag", "exact"], 0, "Claimed exact"),
        (["scalar_sni"], 2, "Did you mean 'scalar_sin'?"),
        (["missing.py"], 2, "cannot read missing.py"),
        (["scalar_sin", "--set", "hurts=0.6"], 2, "Did you mean 'hurst'?"),
        (["scalar_sin", "--set", "hurst=1.5"], 2, "hurst must be in the open interval (0, 1), got 1.5"),
        (["scalar_sin", "--set", "hurst=0,6"], 2, "--set hurst must be one number"),
        (["scalar_sin", "--set", "hurst"], 2, "must be NAME=VALUE"),
        (["--tag", "stif"], 2, "Did you mean 'stiff'?"),
        (["--scheme", "eular"], 2, "Did you mean 'euler'?"),
        (["--scheme", "s.py"], 2, "FILE.py:FUNCTION"),
        (["--scheme", "s.py:rihgt"], 2, "Did you mean 'right'?"),
        (["--order", "nan"], 2, "order must be finite"),
        (["--resume"], 2, "--resume needs --out"),
        (["--scheduler", "nonsense://127.0.0.1"], 2, "--scheduler must be"),
        ([*QUICK, "--steps", "1000000000000,2000000000000"], 2, "GB of memory"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_exit_status_and_message(command, tmp_path, words, status, text):
    (tmp_path / "s.py").write_text(SCHEMES)
    found, output = command("verify", *words)
    assert (found, text in output) == (status, True), output


def test_the_printed_command_repeats_the_run(command):
    _, output = command("verify", *QUICK, "--order", "2", "--steps", "8,16,32", "--norm", "final", "--seed", "4")
    assert command(*shlex.split(re.search("Repeat with: fbm-harness (.*)", output)[1])) == (1, output)


@pytest.mark.long
def test_a_broken_case_and_a_raising_scheme_lose_no_other_result(command, tmp_path):
    (tmp_path / "s.py").write_text(SCHEMES)
    (tmp_path / "broken.py").write_text("\n\noops")
    status, output = command("verify", "broken.py", "singular", *QUICK, "--scheme", "s.py:raises", "--out", "out")
    assert status == 2
    assert "broken.py, line 3: NameError" in output
    assert re.search(r"raised KeyError: 'key' \(.*s.py, line 11\)", output)
    assert "2 error, 1 pass" in output
    assert harness.load(tmp_path / "out" / "ornstein_uhlenbeck-hurst=0.8.json").status == "measured"


@pytest.mark.long
@pytest.mark.parametrize(
    ("declaration", "status", "text"),
    [
        ("", 0, "breaks (A4)"),
        (", L=1", 1, "bounds for (A4) that do not hold"),
        (", breaks=['A1', 'A4']", 1, "breaks (A1), but"),
    ],
)
def test_assumptions_fail_a_case_only_against_its_own_statements(command, tmp_path, declaration, status, text):
    (tmp_path / "c.py").write_text(
        f"from harness import *\n@case(1{declaration})\n"
        "def c(): return Problem(A=[[-1, 30], [0, -2]], f=Linear(-0.5), u0=1, hurst=0.7)"
    )
    found, output = command("verify", "c.py", "-v", "--effort", 0.25)
    assert (found, text in output) == (status, True)


def test_an_unwritable_folder_is_found_before_the_work(command, tmp_path, monkeypatch):
    monkeypatch.setattr(verify, "decide", lambda *_: pytest.fail("the work began"))
    (tmp_path / "file").touch()
    status, output = command("verify", "singular", "--out", "file/out")
    assert (status, "--out must be a folder that can be written to" in output) == (2, True)


@pytest.mark.long
def test_a_full_disk_loses_no_finished_result(command, tmp_path, monkeypatch):
    def fsync(descriptor):
        if (tmp_path / "out" / "index.html").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    words = "verify", "singular", "random_start", "--no-windows", "--out", "out"
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        status, output = command(*words)
    assert (status, "No space left" in output, "--resume" in output) == (2, True, True)
    assert "Incomplete: 1 more" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    status, output = command(*words, "--resume")
    assert (status, re.findall(r"Resumed: (\w+)", output)) == (0, ["singular"])


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_and_resume(command, tmp_path):
    (tmp_path / "s.py").write_text(
        SCHEMES + "\ndef slow(problem, u0, noise):\n    import os, time\n"
        "    if problem.m == 2 and not os.path.exists('go'): time.sleep(100)\n    return right(problem, u0, noise)"
    )
    words = ["verify", *QUICK[:1], "singular", *QUICK[1:], "--scheme", "s.py:slow", "--no-windows", "--out", "out"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    start = "import signal, sys; signal.signal(2, signal.default_int_handler); import harness.__main__"
    with subprocess.Popen([sys.executable, "-c", start, *words], **options) as process:
        assert process.stdout.readline().startswith("PASS")
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=60)[0]
    assert (process.returncode, "--resume" in output, "Traceback" in output) == (130, True, False)
    (tmp_path / "go").touch()
    status, output = command(*words, "--resume")
    assert (status, output.count("Resumed"), "2 pass" in output) == (0, 1, True)


@pytest.mark.long
def test_resume_runs_again_whatever_has_changed(command, tmp_path):
    (tmp_path / "helper.py").write_text("FACTOR = 1")
    (tmp_path / "s.py").write_text(SCHEMES.replace("1.01", "FACTOR") + "from helper import FACTOR")
    words = "verify", "singular", "--scheme", "s.py:wrong", "--no-windows", "--out", "out", "--resume"
    first, again = command(*words)[1], command(*words)[1]
    assert again == "Resumed: singular is already finished.\n" + first
    assert "Resumed" not in command(*words, "--seed", "1")[1]
    (tmp_path / "out" / "singular.json").write_text("{")
    assert "Resumed" not in command(*words, "--seed", "1")[1]
    (tmp_path / "helper.py").write_text("FACTOR = 1.01")
    assert command(*words)[0] == 1


@pytest.mark.long
def test_two_cases_of_one_name_keep_their_own_files(command, tmp_path):
    command("new", "a/same")
    command("new", "b/same")
    assert command("verify", "a", "b", "--set", "hurst=0.9", "--out", "out")[0] == 0
    assert len(list((tmp_path / "out").glob("*.json"))) == 2


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_a_plain_console_gets_text():
    words = [sys.executable, "-m", "harness", "verify", "singular"]
    plain = subprocess.run(words, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (plain.returncode, plain.stderr) == (0, b"")
    reader, terminal = os.openpty()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        os.close(terminal)
        seen = b""
        with contextlib.suppress(OSError):  # the end of a pseudo-terminal
            while chunk := os.read(reader, 4096):
                seen += chunk
    os.close(reader)
    assert b"[1/1] singular" in seen
    assert b"512/512" in seen


@pytest.mark.long
@settings(max_examples=150)
@given(st.one_of(st.text(max_size=8), st.floats().map(repr), st.integers().map(str)))
@example(" 0.75 ")
@example("[0.7]")
@example("True")
@example("1e999")
@example("(" * 300)
def test_any_setting_gives_the_right_problem_or_a_clear_error(value):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
        try:
            status = main(["assumptions", "singular", f"--set=hurst={value}"])
        except SystemExit as stop:
            status = stop.code
    assert "Traceback" not in out.getvalue()
    if status == 0:
        assert re.search(rf"H > 1/2 +{float(value):.4g} ", out.getvalue())
    else:
        assert (status, "hurst" in out.getvalue()) == (2, True)


def test_an_empty_folder_and_a_missing_extra_are_bad_input(command, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    status, output = command("verify", "empty")
    assert (status, "holds no case module" in output) == (2, True)
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, output = command("verify", "singular", "--scheduler", "tcp://127.0.0.1:1")
    assert (status, "needs Dask" in output) == (2, True)


@pytest.mark.long
def test_windows_and_the_time_limit(command):
    wrong = "verify", "singular", "--order", "1.3", "-v"
    assert "short windows" in command(*wrong, "--steps", "32,64,128", "--windows")[1]
    status, output = command(*wrong, "--no-windows")
    assert (status, "short windows" in output, "--no-windows" in output) == (1, False, True)
    status, output = command("verify", "singular", "--max-seconds", "1e-9")
    assert (status, "--max-seconds 1e-09" in output) == (3, True)
    assert command("verify", "singular", "--max-seconds", "0")[0] == 2
