"""How often the judge is wrong, on linear problems, whose true slope `exact_error` gives.

The slow tests print the figures of docs/trial.md. Each bound on a count is met with probability at least
1 - 1e-5 by a judge whose rates are nominal; for the coverage at 128 paths it is about 0.99.
"""

from collections import Counter

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import harness
from harness import Linear, Problem
from harness.convergence.norms import strong_norm
from harness.convergence.order import Request, strong_request
from harness.convergence.search import Limits
from harness.convergence.study import FEWEST_PATHS
from harness.convergence.tabulate import tabulate
from harness.verdict.claim import Claim, Expected, default_claim
from harness.verdict.decide import decide
from support import geometric, ornstein_uhlenbeck, scalar_sin, slope

STEPS = np.array([32, 64, 128, 256])
PROBLEMS = {
    "peaked": ornstein_uhlenbeck(hurst=0.7),
    "rough": Problem(A=-2, f=Linear(-1), hurst=0.3),
    "flat": Problem(A=-8, f=Linear(-2), hurst=0.6),  # stationary for most of the interval: the sup's worst case
    "stiff": harness.load_case("heat_equation")(m=3),
}
FALSE_ALARM = 1e-5
slow = pytest.mark.slow


def true_slope(problem, norm):
    return slope(1 / STEPS, [harness.exact_error(problem, n, norm) for n in STEPS])


def coverage(problem, paths, seeds):
    """Of the 95% intervals, in the final and the sup norm."""
    norms = [strong_norm("final", 2), strong_norm("sup", 2)]
    truths, hits = [true_slope(problem, norm.name) for norm in norms], np.zeros(2)
    for seed in seeds:
        request = Request.of(problem, ["exponential_euler"], norms, steps=STEPS, paths=paths, seed=seed)
        measured = request.measure()
        intervals = [tabulate(measured, request.survey, norm=i).interval() for i in range(2)]
        hits += [low <= truth <= high for truth, (low, high) in zip(truths, intervals, strict=True)]
    return hits / len(seeds)


@pytest.mark.long
def test_coverage_on_a_few_seeds(seed):
    final, sup = coverage(PROBLEMS["peaked"], FEWEST_PATHS, range(300 * seed, 300 * seed + 300))
    low, high = np.array(scipy.stats.binom.interval(1 - FALSE_ALARM, 300, 0.95)) / 300
    assert low <= final <= high
    assert low <= sup


@slow
@pytest.mark.parametrize(("name", "paths"), [*((name, FEWEST_PATHS) for name in PROBLEMS), ("flat", 1024)])
def test_coverage(name, paths, seed, record_figure):
    seeds = 3000  # 93% is five standard errors below 95%, and three below the 94.3% that 128 paths give
    final, sup = coverage(PROBLEMS[name], paths, range(seeds * seed, seeds * seed + seeds))
    record_figure(f"coverage, {name}, {paths} paths, {seeds} seeds: final {final:.1%}, sup {sup:.1%}")
    assert 0.93 <= final <= 0.97
    assert sup >= 0.93


def held(studies, truth):
    """How many intervals were given, and how many of those miss."""
    given = [bounds for study in studies if np.isfinite(bounds := study.interval()).all()]
    return len(given), sum(not low <= truth <= high for low, high in given)


@slow
@pytest.mark.parametrize(("moment", "paths"), [(4, 512), (4, 1024), (6, 1024), (8, 1024), (16, 1024)])
def test_high_moments_keep_the_coverage_or_get_no_interval(moment, paths, seed, record_figure):
    """The error is normal with mean 0, so every moment has the slope of `exact_error`."""
    problem, seeds = PROBLEMS["rough"], range(400 * seed, 400 * seed + 400)
    options = {"steps": STEPS, "norm": "final", "moment": moment, "paths": paths}
    studies = (harness.strong_order(problem, seed=each, **options) for each in seeds)
    given, missed = held(studies, true_slope(problem, "final"))
    record_figure(f"L^{moment}, {paths} paths, {len(seeds)} seeds: {given} intervals, {missed} miss")
    assert missed <= scipy.stats.binom.isf(FALSE_ALARM, len(seeds), 0.05)
    assert missed <= scipy.stats.binom.isf(FALSE_ALARM, given, 0.05) or not given


@slow
def test_so_do_the_log_normal_errors_of_geometric_noise(seed, record_figure):
    """The true slope is from 2 million paths of a plain Cholesky sampler."""
    (problem, schemes), k = geometric(0.75), np.arange(STEPS[-1])
    covariance = (np.abs(k - 1) ** 1.5 - 2 * k**1.5 + (k + 1) ** 1.5) / 2 / STEPS[-1] ** 1.5
    root, rng, squares = np.linalg.cholesky(scipy.linalg.toeplitz(covariance)), np.random.default_rng(seed), 0
    for _ in range(200):
        dB = rng.standard_normal((10_000, STEPS[-1])) @ root.T
        ends = np.array([np.prod(1 + dB.reshape(len(dB), n, -1).sum(axis=2), axis=1) for n in STEPS])
        squares += np.square(ends - np.exp(dB.sum(axis=1))).sum(axis=1)
    options, seeds = {"steps": STEPS, "norm": "final", "paths": 1024, **schemes}, range(300 * seed, 300 * seed + 300)
    studies = (harness.strong_order(problem, seed=each, **options) for each in seeds)
    given, missed = held(studies, truth := slope(1 / STEPS, np.sqrt(squares)))
    record_figure(f"geometric noise, slope {truth:.3f}, {len(seeds)} seeds: {given} intervals, {missed} miss")
    assert missed <= scipy.stats.binom.isf(FALSE_ALARM, len(seeds), 0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    ("norm", "alpha", "looks", "seeds"),
    [
        ("final", 0.05, 1, 100),
        *(
            pytest.param(norm, alpha, looks, 1000, marks=slow)
            for norm in ("final", "sup")
            for alpha, looks in ((0.05, 1), (0.01, 1), (0.05, 3))
        ),
    ],
)
@pytest.mark.parametrize("wrong", ["pass", "fail"])
def test_wrong_verdicts_are_no_more_frequent_than_alpha(wrong, norm, alpha, looks, seeds, seed, record_figure):
    """The true slope is 1e-4 outside the band's upper edge, or 1e-4 inside its lower one.

    The slopes drift downward, so on these edges the guard against drift helps the least.
    """
    problem = PROBLEMS["peaked"]
    claim = Claim(true_slope(problem, norm) + (-0.0501 if wrong == "pass" else 0.0499))
    outcomes = Counter()
    for each in range(seeds * seed, seeds * seed + seeds):
        request = strong_request(problem, steps=STEPS, norm=norm, seed=each)
        outcomes[decide(request, claim, alpha, Limits(256 * 2**looks, effort=0.5, windows=False)).outcome] += 1
    record_figure(f"wrong {wrong}, {norm} norm, alpha {alpha}, {looks} looks: {outcomes[wrong]} of {seeds}")
    assert outcomes[wrong] <= scipy.stats.binom.isf(FALSE_ALARM, seeds, alpha / 2)  # one edge has half of alpha


@pytest.mark.long
@pytest.mark.parametrize("seeds", [2, pytest.param(100, marks=slow)])
@pytest.mark.parametrize(
    "scheme",
    [
        "exponential_euler",
        "exponential_trapezoid",
        "exponential_euler_increment",
        "euler",
        "linearly_implicit_euler",
        "exponential_adams",
    ],
)
def test_correct_schemes_pass_on_seeds_in_a_row(scheme, seeds, seed):
    order, at_least, _ = default_claim(scalar_sin(), scheme, Expected("exponential_euler", 1), None)
    for each in range(seeds * seed, seeds * seed + seeds):
        assert (
            decide(strong_request(scalar_sin(), scheme, seed=each), Claim(order, at_least=at_least)).outcome == "pass"
        )
