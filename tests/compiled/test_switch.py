"""The compiled loops give what NumPy and SciPy give, however numba is set up."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.long

WORK = """
import json, sys, harness
options = {"steps": [4, 8], "paths": 3, "reference_steps": 1024, "seed": 0}
cases = ("stiff_laplacian", 67), ("spectral_laplacian", 100), ("spectral_laplacian", 300)
errors = [harness.strong_order(harness.load_case(name)(m=m), **options).errors for name, m in cases]
path = harness.fgn(2**20, 0.7, T=2**20, seed=0)[0, ::9973]
lanes = getattr(sys.modules.get("harness.compiled.lanes"), "LANES", 0)
print(json.dumps([lanes, [float(x) for part in (*errors, path) for x in part]]))
"""
WIDER = "+avx512f,-avx512f"  # it chooses the lanes of AVX-512, and takes back the instructions


def run(before="", **settings):
    words = sys.executable, "-W", "error::RuntimeWarning", "-c", before + WORK
    return subprocess.run(words, env=os.environ | settings, capture_output=True, text=True, check=True)


def results(**settings):
    done = run(**settings)
    assert not done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def with_no_compiler():
    lanes, values = results(NUMBA_DISABLE_JIT="1")
    assert not lanes
    return values


@pytest.mark.parametrize(
    ("lanes", "settings"),
    [(8, {}), (16, {"NUMBA_CPU_FEATURES": WIDER, "NUMBA_BOUNDSCHECK": "1"})],
    ids=["the plainest processor", "the widest lanes, with each index checked"],
)
def test_any_setting_gives_the_same_figures(with_no_compiler, tmp_path, lanes, settings):
    used, values = results(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path), **settings)
    assert used == lanes
    np.testing.assert_allclose(values, with_no_compiler, rtol=1e-9)


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        ("import sys; sys.modules['numba'] = None", "ModuleNotFoundError"),
        ("import numba; numba.njit = lambda *_, **__: lambda loop: lambda *_: 1 / 0", "ZeroDivisionError"),
        ("import numba; numba.njit = lambda *_, **__: lambda loop: lambda *_: None", "gives other values"),
    ],
    ids=["missing", "cannot compile", "compiles wrongly"],
)
def test_without_numba_the_plain_code_runs_and_says_so_once(with_no_compiler, before, cause):
    done = run(before)
    assert (done.stderr.count("The plain code runs instead"), cause in done.stderr) == (1, True)
    np.testing.assert_allclose(json.loads(done.stdout)[1], with_no_compiler, rtol=1e-9)
