"""Users' schemes in their own asv history."""

import inspect
import json
import re
import subprocess
import sys

import pytest

import harness
from support import ROOT, exponential_euler, ornstein_uhlenbeck, tool

SCHEME = """
import numpy as np
import harness

@harness.stepper
def my_scheme(problem, u, step):
    for _ in range({repeats}):
        slope = u @ problem.A.T + problem.f(u)
    return u + step.h * slope * (1 + {slip}) + step.dB
"""


def late(problem, u0, noise):
    """Order H."""
    V = exponential_euler(problem, u0, noise)
    V[:, 1:] -= noise.dB @ problem.b(0).T
    return V


def benchmark(scheme):
    made = type("Mine", (harness.Benchmark,), {"scheme": scheme, "cases": [ornstein_uhlenbeck], "steps": 32})()
    made.setup(*made.params[0])
    return made


@pytest.mark.long
def test_it_tracks_the_error_and_flags_a_lost_order():
    right, name = benchmark("exponential_euler"), "ornstein_uhlenbeck"
    right.time_solve(name)
    assert right.track_error(name) == pytest.approx(harness.exact_error(ornstein_uhlenbeck(), 32), rel=0.2)
    assert right.track_error_left(name) == pytest.approx(1 / 16, rel=0.15)
    assert benchmark(late).track_error_left(name) == pytest.approx(16 ** -ornstein_uhlenbeck().hurst, rel=0.15)


def test_a_scheme_that_diverges_gets_a_figure_that_asv_flags():
    blown = benchmark(lambda problem, u0, noise: exponential_euler(problem, u0, noise) / 0)
    assert blown.track_error("") == blown.track_error_left("") == 1000


def test_asv_skips_the_base_class_and_bad_cases_are_named():
    assert inspect.isabstract(harness.Benchmark)
    with pytest.raises(harness.BadInput, match="must be a list"):
        type("Mine", (harness.Benchmark,), {"cases": "scalar_sin"})


@pytest.mark.slow
def test_the_manuals_set_up_on_two_commits(tmp_path):
    pytest.importorskip("asv")
    page, git = (ROOT / "docs" / "history.md").read_text(), tool("git")
    (benchmarks,), (settings,), (commands,) = (re.findall(rf"(?s)```{x}\n(.*?)```", page) for x in ("py", "json", "sh"))
    (tmp_path / "benchmarks").mkdir()
    for name, text in {
        "benchmarks/__init__.py": "",
        "benchmarks/schemes.py": benchmarks,
        "asv.conf.json": settings.replace("/path/to/fbm-harness", json.dumps(str(ROOT))[1:-1]),
        "pyproject.toml": '[project]\nname = "mypackage"\nversion = "1"\n[tool.setuptools]\npy-modules = ["mypackage"]',
    }.items():
        (tmp_path / name).write_text(text)

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert not done.returncode, done.stdout + done.stderr
        return done.stdout

    run(git, "init", "-b", "main")
    for repeats, slip in ((1, "0"), (20, "step.h**0.5")):
        (tmp_path / "mypackage.py").write_text(SCHEME.format(repeats=repeats, slip=slip))
        run(git, "add", ".")
        run(git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", slip)
    for line in commands.splitlines()[1:]:
        output = run(sys.executable, "-m", *line.split())
    rows = {
        re.search(r"MyScheme\.(\w+)", line)[1]: line.split("|")[1:] for line in output.splitlines() if "MySch" in line
    }
    assert [rows[name][0].strip() for name in ("track_error", "track_error_left")] == ["+", "+"]
    assert [float(cell) for cell in rows["track_order"][1:3]] == pytest.approx([1, 0.5], abs=0.04)
    assert "failed" not in "".join(rows["time_solve"])
