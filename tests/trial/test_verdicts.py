"""The judge on the trial. Sampling misleads each verdict with nominal probability 1e-6.

The slow test runs all of it, and prints the figures of docs/trial.md. CI runs the sample.
"""

import time

import numpy as np
import pytest

import harness
from support import slope
from trial import sets
from trial.contenders import right_schemes
from trial.equations import DEVELOPMENT
from trial.properties import assert_properties

GROUPS = [(name, key) for name in sets.SETS for key in sets.groups(name, 0)]
# Of each set, every so-manyth verdict is in the sample, and this share of those must be decided.
SAMPLE = {"fields": (94, 0.9), "general": (13, 0.8), "hard": (1, 0.9), "constructed": (14, 0.8), "memory": (18, 0.8)}
SAMPLE["blind"] = 22, 0.7


def scores(trials, name, seed, record_property):
    found = []
    for trial in trials:
        start, verdict = time.process_time(), sets.verdict(trial, seed)
        score, about = trial.score(verdict.outcome), f"{trial.name}, claim {trial.claim:.2f}"
        record_property("contest", (name, trial.kind, score, time.process_time() - start, about))
        assert_properties(verdict)
        found.append((score, about))
    return found


def assert_good(found, share):
    assert [about for score, about in found if score == "wrong"] == []
    undecided = [about for score, about in found if score == "open"]
    assert len(undecided) <= (1 - share) * len(found) + 1e-9, undecided


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key"), GROUPS)
def test_no_verdict_is_wrong(name, key, seed, record_property):
    assert_good(scores(sets.groups(name, seed)[key](), name, seed, record_property), 0)


@pytest.mark.slow
@pytest.mark.sample
@pytest.mark.parametrize("name", SAMPLE)
def test_the_sample_is_decided_and_right(name, seed, record_property):
    stride, share = SAMPLE[name]
    trials = [trial for each in sets.SETS if each.startswith(name) for trial in sets.trials(each, seed)[::stride]]
    assert_good(scores(trials, f"{name} sample", seed, record_property), share)


@pytest.mark.parametrize("outcome", ["pass", "fail", "inconclusive"])
def test_a_judge_that_always_says_the_same_would_not_pass_the_sample(outcome):
    found = [(trial.score(outcome), trial.name) for trial in sets.trials("constructed", 0)[:: SAMPLE["constructed"][0]]]
    with pytest.raises(AssertionError):
        assert_good(found, SAMPLE["constructed"][1])


@pytest.mark.parametrize("name", ["pharmacokinetics", "log_volatility"])
def test_the_orders_from_theory_against_exact_errors(name):
    """Without its mean the error is that of the noise, whose slope has come within 0.05 of its limit."""
    problem, steps = DEVELOPMENT[name], np.array([1024, 4096])
    centred = problem.replace(u0=0, f=harness.Linear(problem.linear.C))
    exact = slope(1 / steps, [harness.exact_error(centred, n, "final") for n in steps])
    assert exact == pytest.approx(right_schemes(problem)["exponential_euler"][1], abs=0.05)
