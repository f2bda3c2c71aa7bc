"""`find_order`, with no claim. Sampling makes each interval miss with nominal probability 1e-6."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import harness
from support import scalar_sin
from trial import hard


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "scheme", "order"),
    [
        (scalar_sin(), "exponential_euler", 1),
        (scalar_sin(), "exponential_trapezoid", 1.2),
        (harness.Problem(A=-3, f=np.cos, b=0.5, u0=1, hurst=0.7), hard.damped_drift, 0.5),
    ],
)
def test_the_interval_holds_the_order(problem, scheme, order, seed):
    found = harness.find_order(problem, scheme, seed=seed)
    low, high = found.interval
    assert found.settled
    assert found.order - 0.03 <= low <= order <= high <= found.order + 0.03
    assert f"[{low:.3f}, {high:.3f}]" in str(found)


@pytest.mark.long
def test_a_verdict_is_that_interval_against_the_band_also_once_it_is_saved(seed, tmp_path):
    found = harness.find_order(scalar_sin(), "euler", seed=seed)
    harness.save(found, tmp_path / "study.json")
    study, (low, high) = harness.load(tmp_path / "study.json"), found.interval
    claims = {1: "pass", high + 0.051: "fail", low - 0.051: "fail", (low + high) / 2 + 0.05: "inconclusive"}
    assert harness.judge(found, 1).interval == found.interval
    axes = harness.plot(found, Figure().subplots())
    assert f"Measured {found.order:.3f}" in axes.get_title("left")
    assert "Euler: slope" in axes.get_legend_handles_labels()[1][-1]
    for claim, outcome in claims.items():
        verdict = harness.judge(study, claim)
        assert (verdict.outcome, verdict.interval) == (outcome, found.interval)


@pytest.mark.long
def test_an_inconsistent_scheme_has_order_zero(seed):
    found = harness.find_order(scalar_sin(), hard.euler_times(1.001), seed=seed)
    assert found.interval[0] <= 0 <= found.interval[1] < 0.05
    assert "the noise is off by about 1e-03" in str(found)
    assert "would have shown" not in str(found)


@pytest.mark.long
def test_an_exact_scheme_and_one_that_breaks_down():
    assert harness.find_order(harness.load_case("no_drift")()).interval == (math.inf, math.inf)
    found = harness.find_order(scalar_sin(), hard.breaking(math.nan))
    assert (found.order, "not finite" in found.summary) == (-math.inf, True)


@pytest.mark.long
def test_a_precision_beyond_the_budget_is_not_settled(seed):
    found = harness.find_order(scalar_sin(), "exponential_trapezoid", precision=1e-4, effort=0.05, seed=seed)
    assert not found.settled
    assert "not within ± 0.0001" in found.summary


@pytest.mark.parametrize("bad", [{"precision": 0}, {"alpha": 1}, {"effort": -1}])
def test_bad_options_are_named(bad):
    with pytest.raises(harness.BadInput, match=f"{next(iter(bad))} must be"):
        harness.find_order(scalar_sin(), **bad)


def test_a_mistyped_option_is_named():
    with pytest.raises(harness.BadInput, match="Did you mean 'precision'"):
        harness.find_order(scalar_sin(), precison=0.1)
    with pytest.raises(harness.BadInput, match="Did you mean 'effort'"):
        harness.assert_strong_order(scalar_sin(), 1, efort=2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("words", "expected", "text"),
    [
        (["scalar_sin", "--steps", "32,64"], 3, "three or more"),
        (["heat_equation", "--scheme", "euler"], 1, "unstable"),
    ],
)
def test_the_command_says_when_it_found_no_order(command, words, expected, text):
    status, output = command("measure", *words)
    assert (status, text in output) == (expected, True)


@pytest.mark.long
def test_the_command_prints_and_saves_the_same(command, tmp_path, seed):
    status, output = command("measure", "scalar_sin", "--scheme", "euler", "--seed", seed, "--out", "results")
    low, high = harness.find_order(scalar_sin(), "euler", seed=seed).interval
    (saved,) = (tmp_path / "results").glob("measure*.json")
    assert (status, f"[{low:.3f}, {high:.3f}]" in output) == (0, True)
    assert harness.judge(harness.load(saved), 1).interval == (low, high)


@pytest.mark.long
def test_a_sweep_gives_the_order_beside_the_slope(seed):
    swept = harness.sweep(lambda hurst: hard.well(hurst, u0=2), "hurst", [0.3], scheme=hard.tamed, seed=seed)
    low, high = swept.found[0].interval
    assert 0.74 < low <= 0.8 <= high < 0.86
    assert f"{swept.found[0].order:.3f}" in str(swept)
