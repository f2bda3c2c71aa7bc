"""Under a limit on memory, large work either runs or is refused before it starts."""

import subprocess
import sys

import pytest

START = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3_072_000_000,) * 2)
import numpy as np, harness
def heat(m, **more):
    return harness.Problem(A=harness.Spectral(-np.square(np.pi * np.arange(1, m + 1))), hurst=0.7, T=0.1, **more)
try:
    print({})
except harness.Unsupported as error:
    print(error)
"""
DIAGONAL = "heat(20_000, g=harness.Diagonal(np.cos))"


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(
    ("work", "text"),
    [
        ("harness.strong_order(heat(10**6, f=np.sin))", "GB of memory"),
        (f"harness.solve({DIAGONAL}, 4, 'exponential_euler_increment').u.shape", "(1, 5, 20000)"),
        (f"harness.solve({DIAGONAL}, 4, 'modified_euler')", "GB of memory"),
    ],
)
def test_under_a_limit_of_3_gb(work, text):
    done = subprocess.run([sys.executable, "-c", START.format(work)], capture_output=True, text=True, check=False)
    assert (done.stderr, text in done.stdout) == ("", True)
