import shutil
import subprocess
import sys

import pytest

import harness


@pytest.fixture
def script(tmp_path):
    """Makes a program of Python source, which finds its two arguments in `source` and `target`."""

    def make(body, **options):
        (folder := tmp_path / "with spaces").mkdir(exist_ok=True)
        (path := folder / "my solver.py").write_text(f"import os, sys, time\nsource, target = sys.argv[1:]\n{body}")
        return harness.Program([sys.executable, path], **options)

    return make


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture
def octave():
    return tool("octave")


@pytest.fixture
def compiled(tmp_path):
    def build(source, compiler="cc", suffix=".c"):
        (path := tmp_path / f"solver{suffix}").write_text(source)
        subprocess.run([tool(compiler), "-O2", "-o", tmp_path / "solver", path, "-lm"], check=True)
        return tmp_path / "solver"

    return build
