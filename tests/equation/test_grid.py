import numpy as np
import pytest

import harness
from harness.equation.grid import make_grid
from support import scalar_sin


@pytest.mark.parametrize("times", [4096 + 1e-4 * np.arange(1001), 4096 + np.cumsum([0, *[1e-4] * 1000])])
def test_a_late_start_is_recognised_as_uniform(times):
    grid = make_grid(harness.Problem(A=-1, hurst=0.7, t0=4096, T=4096.1), times)
    assert grid.uniform
    np.testing.assert_allclose(grid.h, 1e-4, rtol=1e-10)


def test_a_small_irregularity_is_not_rounded_away():
    assert not make_grid(scalar_sin(), [0, 0.5 + 1e-12, 1]).uniform


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (0, "steps must be a whole number, at least 1, got 0"),
        (-3, "got -3"),
        (2.5, "got 2.5"),
        (np.nan, "got nan"),
        (True, "got True"),
        ("8", "got '8'"),
        (None, "got None"),
        ([0], "two or more times"),
        ([0, 0.6, 0.4, 1], "increasing times, got 0.4 after 0.6"),
        ([0, 0.5, 0.5, 1], "increasing"),
        ([0.1, 1], "must start at t0 = 0.0"),
        ([0, 2], "no later than T = 1.0"),
        ([0, 0.5, 0.5 + 1e-15, 1], "lost in rounding"),
        (10**12, "would need about 16,000 GB of memory"),
        (10**400, "memory"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_steps_are_named(steps, message):
    with pytest.raises(harness.BadInput, match=message):
        harness.solve(scalar_sin(), steps)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: harness.fgn(10**12, 0.7),
        lambda: harness.fgn(1000, 0.7, paths=10**12),
        lambda: harness.solve(scalar_sin(), 1000, paths=10**12),
        lambda: harness.strong_order(scalar_sin(), steps=[10**11, 10**12]),
        lambda: harness.strong_order(scalar_sin(), reference_steps=2**40),
        lambda: harness.exact_error(harness.Problem(A=-1, hurst=0.7), 10**12),
        lambda: harness.error_limit(scalar_sin(), 10**12),
    ],
)
def test_what_cannot_fit_is_refused_with_its_size(request_):
    with pytest.raises(harness.Unsupported, match=r"would need about [\d,]+ GB of memory"):
        request_()
