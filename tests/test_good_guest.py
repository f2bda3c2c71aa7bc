"""Installed beside other work, the harness breaks none of it, reports no stale pass, and loses no result."""

import ctypes.util
import importlib
import os
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import harness
from harness.engine import workers
from support import DATA, ornstein_uhlenbeck

COMMAND = str(Path(sys.executable).with_name("fbm-harness"))
QUICK = "ornstein_uhlenbeck", "--set", "hurst=0.7", "--steps", "32,64,128", "--no-windows"
RESULT = "ornstein_uhlenbeck-hurst=0.7"
SMALL = {"steps": [8, 16, 32], "paths": 600}  # two chunks
SCHEME = """
import harness
FACTOR = {}
def scheme(problem, u0, noise):
    return FACTOR * harness.get_scheme("exponential_euler")(problem, u0, noise)
"""
CASE = "import harness\n{}\n@harness.case(1)\ndef {}(): return harness.Problem(A=-2, f=harness.Linear({}), hurst=0.7)"


def run(*words, **variables):
    return subprocess.run(words, capture_output=True, encoding="utf-8", env={**os.environ, **variables}, check=False)


@pytest.mark.long
@pytest.mark.parametrize("file", ["harness.py", "harness/__init__.py", "harness/report.py"])
def test_a_project_with_its_own_harness(file, pytester):
    (pytester.path / file).parent.mkdir(exist_ok=True)
    (pytester.path / file).write_text("THEIRS = True")
    name = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    pytester.makepyfile(f"from {name} import THEIRS\ndef test_it(): assert THEIRS")
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


@pytest.mark.long
def test_the_command_and_the_fixture_inside_such_a_project(pytester):
    pytester.makepyfile(harness="THEIRS = True", test_it="def test_it(fbm_case): pass")
    pytester.runpytest_subprocess().stdout.fnmatch_lines(["*`import harness` finds *harness.py, not fbm-harness*"])
    assert "fbm-seed" not in pytester.runpytest_subprocess("-p", "no:fbm_harness", "--help").stdout.str()
    found = run(COMMAND, "verify", *QUICK, "--workers", "2", PYTHONPATH=str(pytester.path))
    assert found.returncode == 0, found.stdout + found.stderr


def test_subtests_give_one_row_for_each_assertion(pytester):
    if not hasattr(pytest, "Subtests"):
        pytest.skip("subtests came with pytest 9")
    pytester.makepyfile(
        """
        import harness

        def test_it(subtests):
            for hurst in 0.6, 0.8:
                with subtests.test(hurst=hurst):
                    problem = harness.load_case("ornstein_uhlenbeck")(hurst=hurst)
                    harness.assert_strong_order(problem, 1, steps=[32, 64, 128], windows=False)
        """
    )
    assert pytester.runpytest("-v").stdout.str().count("order 1 ± 0.05") == 2


@pytest.fixture
def module(tmp_path, monkeypatch):
    """A scheme's module, and a function that edits it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (path := tmp_path / "edited_scheme.py").write_text(SCHEME.format(1))
    yield importlib.import_module("edited_scheme"), lambda factor: path.write_text(SCHEME.format(factor))
    del sys.modules["edited_scheme"]


@pytest.mark.long
def test_workers_never_run_old_code(module):
    (module, edit), problem = module, ornstein_uhlenbeck()

    def study(**where):
        return harness.strong_order(problem, module.scheme, **SMALL, **where)

    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as theirs:
        assert study(workers=2) == study(executor=theirs) == (right := study())
        edit(1 + 1e-9)  # too little for the sample to show
        importlib.reload(module)
        assert study(workers=2) == study() != right
        with pytest.raises(harness.BadInput, match=r"edited_scheme\.py has changed since the workers imported it"):
            study(executor=theirs)
    module.FACTOR = 1.001
    with pytest.raises(harness.BadInput, match="other values on the workers than here"):
        study(workers=2)


@pytest.mark.long
def test_caches_and_modules_that_workers_cannot_import(tmp_path):
    source = "import functools\n@functools.cache\ndef one(): return 1\n" + SCHEME.format(1).replace(
        "FACTOR *", "one() *"
    )
    spec = importlib.util.spec_from_file_location("hidden.test_it", path := tmp_path / "test_it.py")
    path.write_text(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, spec.name, hidden := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(hidden)
        there, here = (harness.strong_order(ornstein_uhlenbeck(), hidden.scheme, **SMALL, workers=n) for n in (2, 1))
    assert there == here


def test_ctypes_gets_advice():
    sine = ctypes.CDLL(ctypes.util.find_library("m")).sin
    with pytest.raises(harness.BadInput, match=r"cannot be sent to workers.* ctypes library.* workers=1"):
        harness.strong_order(harness.Problem(A=-1, f=lambda u: sine and u, hurst=0.7), workers=2)


def test_an_executor_that_does_not_answer(monkeypatch):
    class Late(Executor):
        def submit(self, function, *arguments):
            future = Future()
            if arguments:
                future.set_result(function(*arguments))
            return future

    monkeypatch.setattr(workers, "PATIENCE", 0.01)
    with pytest.warns(UserWarning, match="Has it any workers"):
        harness.strong_order(ornstein_uhlenbeck(), **SMALL, executor=Late())


def test_the_process_is_left_as_it_was(command, tmp_path):
    def state():
        threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return threads, np.geterr(), list(sys.path), dict(os.environ), sys.dont_write_bytecode

    command("new", "mine")
    with threadpoolctl.threadpool_limits(2), np.errstate(all="raise"), ThreadPoolExecutor(2) as executor:
        before = state()
        harness.strong_order(harness.load_case("mine.py")(), **SMALL, executor=executor)
        assert state() == before
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


@pytest.mark.long
def test_a_numba_cache_is_not_poisoned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compiled = "import numba\n@numba.njit(cache=True)\ndef same(x): return x + 0\n"
    Path("fast.py").write_text(compiled + SCHEME.format(1).replace("FACTOR *", "same(1.0) *"))
    for _ in range(2):
        assert run(COMMAND, "verify", *QUICK, "--scheme", "fast.py:scheme").returncode == 0
        assert run(sys.executable, "-c", "import fast; fast.same(1.0)").returncode == 0


@pytest.mark.long
def test_large_draws_where_no_cache_can_be_written():
    code = "import harness; print(harness.fgn(2048, 0.7, paths=1000, seed=0).sum())"
    nowhere = "import numba.core.caching as c; c.CacheImpl._locator_classes = []; "
    assert float(run(sys.executable, "-c", nowhere + code).stdout) == harness.fgn(2048, 0.7, paths=1000, seed=0).sum()


@pytest.mark.long
def test_resume_sees_a_helper_that_two_cases_share(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        Path(f"{name}.py").write_text(CASE.format("from helper import RATE", name, "RATE"))
    words = sys.executable, "-m", "harness", "verify", "a.py", "b.py", *QUICK[3:], "--out", "out", "--resume"
    for rate, resumed in (-1, 0), (-1, 2), (-2, 0):
        Path("helper.py").write_text(f"RATE = {rate}")
        assert run(*words).stdout.count("Resumed") == resumed


@pytest.mark.long
@pytest.mark.parametrize("edit", [SCHEME.format("None"), "not Python"], ids=["raises", "does not load"])
def test_an_old_pass_does_not_outlive_a_run_that_went_wrong(command, tmp_path, edit):
    (tmp_path / "s.py").write_text(SCHEME.format(1))
    words = "verify", *QUICK, "--scheme", "s.py:scheme", "--out"
    assert command(*words, "old")[0] == command(*words, "new")[0] == command("diff", "old", "new")[0] == 0
    (tmp_path / "s.py").write_text(edit)
    assert command(*words[:-2], tmp_path / "s.py:scheme", "--out", "new")[0] == command("diff", "old", "new")[0] == 2
    assert bool(list((tmp_path / "new").glob("*.png"))) == (edit == "not Python")
    (tmp_path / "s.py").write_text(SCHEME.format(1))
    assert command(*words, "new")[0] == command("diff", "old", "new")[0] == 0
    assert sorted(os.listdir("old")) == sorted(os.listdir("new"))


@pytest.mark.long
def test_other_schemes_and_commands_add_to_a_folder(command, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / f"{RESULT}.json").write_bytes(first := (DATA / "format_3" / "verified.json").read_bytes())
    status, output = command("verify", *QUICK, "--scheme", "euler", "--scheme", "backward_euler", "--out", out)
    assert (status, "2 pass" in output) == (0, True)
    assert command("verify", *QUICK, "--scheme", "modified_euler", "--out", out)[0] == 0
    assert command("verify", *QUICK, "--scheme", "euler", "--seed", 1, "--out", out)[0] == 0
    assert command("limit", "scalar_sin", "--steps", "4,8", "--paths", 20, "--out", out)[0] == 0
    found = {path.stem.removeprefix(RESULT): harness.load(path).seed for path in out.glob("*.json")}
    assert found == {"": 0, "-euler": 1, "-backward_euler": 0, "-modified_euler": 0}
    assert (out / f"{RESULT}.json").read_bytes() == first
    assert (out / "index.html").read_text(encoding="utf-8").count("<section") == 5


@pytest.mark.long
def test_a_killed_worker_costs_one_case(command, tmp_path):
    dies = f"import os\ndef die(p, *rest):\n    if p.m == 2 and os.getpid() != {os.getpid()}: os._exit(1)\n"
    (tmp_path / "s.py").write_text(SCHEME.format(1) + dies + "    return scheme(p, *rest)")
    status, output = command("verify", "singular", *QUICK, "--scheme", "s.py:die", "--workers", 2, "--out", "out")
    assert (status, "a worker died" in output, "1 error, 1 pass" in output, "--resume" in output) == (2, *[True] * 3)


@pytest.mark.long
def test_a_failed_figure_costs_that_figure(command, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("harness.report.figures.figure", lambda *_: 1 / 0)
        status, output = command("verify", "singular", *QUICK, "--out", "out")
    assert (status, "2 pass" in output, "could not be made" in output, "--resume" in output) == (2, *[True] * 3)
    assert command("verify", "singular", *QUICK, "--out", "out", "--resume")[1].count("Resumed") == 2
    assert len(list((tmp_path / "out").glob("*.png"))) == 2


@pytest.mark.long
def test_a_closed_pipe():
    with subprocess.Popen([COMMAND, "verify", *QUICK], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_what_a_user_might_type(command, tmp_path):
    (tmp_path / "mine.py").write_bytes(CASE.format("# café", "mine", -1).encode("cp1252"))
    assert "Save it as UTF-8" in command("verify", "mine")[1]
    (tmp_path / "mine.py").write_bytes(CASE.format("# café", "mine", "c").replace("()", "(c=-1.0)").encode())
    assert command("sweep", "mine", "c", "--steps", "4,8", "--paths", 8, "--out", "out", "--", "-1,-2.5", "-3")[0] == 0
    table = (tmp_path / "out" / "sweep-mine-c.sweep.csv").read_text(encoding="utf-8-sig")
    assert [line.partition(",")[0] for line in table.splitlines()[1:]] == ["-1", "-2.5", "-3"]
    assert "takes one --scheme" in command("sweep", "mine", "c", 1, "--scheme", "euler", "--scheme", "heun")[1]
