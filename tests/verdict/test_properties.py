"""What must always hold of the rule, on measurements that are made up. The trial checks the same on real ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import harness
from harness.convergence.curve import Curve, Quantity
from harness.convergence.estimate import Evidence, estimate
from harness.convergence.study import with_evidence
from support import made_up_study
from trial.properties import assert_properties

many = settings(max_examples=300)


def curve(slopes, noise=1e-4, shift=0.0, part="odd", measure="difference", **fields):
    """With these four local orders, and independent errors of size `noise` in the logarithms."""
    h = 0.5 ** np.arange(6, 11)
    return Curve(
        h=h,
        log_errors=-np.log(2) * np.cumsum([0, *np.broadcast_to(slopes, 4)]),
        covariance=noise**2 * np.eye(5),
        shifts=np.broadcast_to(shift, 5),
        degrees_of_freedom=63,
        quantity=Quantity(measure, part),
        **{"place": "window", **fields},
    )


def own(slopes, noise=1e-4, **fields):
    return curve(slopes, noise, **{"part": "norm", "place": "finer", "role": "supporting", **fields})


def verdict(curves, claim=1, **evidence):
    evidence = Evidence(tuple(curves), **{"scope": "Checked on 512 paths, down to step size 0.001.", **evidence})
    return harness.judge(with_evidence(made_up_study([1, 1, 1]), evidence), claim)


rates, noises = st.floats(0, 2), st.sampled_from([1e-4, 0.01, 0.1])
drifting = st.builds(
    lambda rate, change: rate + change * 0.7 ** np.arange(4), rates, st.sampled_from([0, 0.1, -0.1, 0.4])
)
curves = st.builds(
    curve,
    drifting,
    noises,
    part=st.sampled_from(["even", "odd", "mean"]),
    measure=st.sampled_from(["error", "difference"]),
    role=st.sampled_from(["main", "supporting", "optional"]),
    asymptotic=st.booleans(),
)
others, claims = st.lists(curves, max_size=4), st.floats(0.1, 2)


@pytest.mark.long
@many
@given(others, claims, st.floats(0.051, 1), noises, st.sampled_from(["main", "supporting", "optional"]), st.booleans())
def test_1_no_pass_while_the_claimed_norm_is_below_the_band(more, claim, below, noise, role, asymptotic):
    slow = own(claim - below, noise, role=role, asymptotic=asymptotic)
    assert verdict([curve(claim), *more, slow], claim).outcome != "pass"
    assert verdict([curve(claim), own(claim)], claim).outcome == "pass"


@pytest.mark.long
@many
@given(claims, st.floats(-0.049, 0.049), st.sampled_from([0, 0.2, 0.5]), st.floats(0.6, 1), noises)
def test_1_no_fail_as_too_fast_while_it_is_in_the_band_or_falls_toward_it(claim, offset, excess, faster, noise):
    assume(noise < 0.01 or not excess)  # else the fall is not shown
    falling = own(claim + offset + excess * 0.5 ** (np.arange(4) / 2), noise)
    assert verdict([curve(claim + faster), falling], claim).outcome != "fail"
    assert verdict([curve(claim + faster), own(claim + faster)], claim).outcome == "fail"


@pytest.mark.long
@many
@given(claims, st.floats(0.1, 1), others)
def test_2_no_fail_as_too_fast_before_the_mean_is_resolved_and_all_experiments_are_run(claim, faster, more):
    fast = [curve(claim + faster), own(claim + faster)]
    assume(all(estimate(Evidence((each,)), 1e-6).interval.high >= claim - 0.05 for each in more))
    unresolved = curve(1, part="mean", role="supporting", flaw="It is neither resolved nor negligible.", cure="paths")
    assert verdict([*fast, *more, unresolved], claim).outcome == "inconclusive"
    assert verdict([*fast, *more], claim, complete=False).outcome == "inconclusive"
    assert verdict(fast, claim).outcome == "fail"


@pytest.mark.long
@many
@given(others, claims, st.floats(0.1, 1), curves)
def test_3_more_evidence_never_turns_a_slow_fail_into_anything_else(more, claim, slower, added):
    found = [curve(claim - slower), *more]
    assert verdict(found, claim).outcome == verdict([*found, added], claim).outcome == "fail"


@pytest.mark.long
@many
@given(st.lists(curves, min_size=1, max_size=4), curves)
def test_3_no_curve_raises_the_upper_end(found, added):
    before, after = (estimate(Evidence(tuple(each)), 1e-6).interval for each in (found, [*found, added]))
    assert after.low <= after.high <= before.high


@pytest.mark.long
@many
@given(others, claims, st.sampled_from(["main", "supporting"]), rates)
def test_3_what_cannot_be_read_never_counts_as_fast(more, claim, role, rate):
    unreadable = curve(rate, role=role, flaw="Lost in rounding.")
    assert verdict([curve(claim), *more, unreadable], claim).interval[0] == -math.inf


@pytest.mark.long
@many
@given(others, claims)
def test_4_output_that_is_not_finite_is_never_dropped(more, claim):
    found = verdict([curve(claim), *more], claim, failure="With step size 0.001 the scheme is not finite.")
    assert (found.outcome, "step size 0.001" in found.study.diagnosis) == ("fail", True)


@pytest.mark.long
@many
@given(claims, st.lists(st.floats(-0.15, 0.15), min_size=5, max_size=5), st.sampled_from(["study", "window"]))
def test_5_the_references_error_is_never_charged_to_the_scheme(order, moved, place):
    """Each log error is moved by as much as the reference is measured to be off."""
    clean = curve(order, measure="error", place=place)
    blurred = replace(clean, log_errors=clean.log_errors + moved, shifts=np.abs(moved))
    low, high = verdict([blurred], order).interval
    assert low <= order <= high


@pytest.mark.long
@many
@given(others, claims)
def test_6_a_pass_says_what_it_could_have_seen_and_prints_the_interval_that_decided(more, claim):
    found = verdict([curve(claim), own(claim), *more], claim)
    assert_properties(found)
    if found.outcome == "pass":
        assert "512 paths" in found.reason
        assert "[{:.3f}, {:.3f}]".format(*found.interval) in found.reason


@pytest.mark.parametrize(
    ("curves", "outcome"),
    [
        ([curve(1), curve(2)], "pass"),
        ([curve(1), curve(0.8, role="optional")], "fail"),
        ([curve(1), curve(0.8, role="superseded")], "pass"),
        ([curve(1), curve(1, 0.2, role="optional")], "pass"),
        ([curve(1), curve(0.6, 0.2, role="optional")], "inconclusive"),
        ([curve(1), curve(1, 0.2)], "inconclusive"),
        ([curve(1), curve(1, 0.03, role="supporting")], "pass"),
        ([curve(1), curve(1, 0.03)], "inconclusive"),
        ([curve(1), curve(0.5, asymptotic=False)], "inconclusive"),
        ([curve(1, asymptotic=False)], "inconclusive"),
        ([curve(1, role="optional")], "inconclusive"),
        ([curve([0.3, 0.5, 0.6, 0.7])], "inconclusive"),
        ([curve([0.9, 0.7, 0.6, 0.5])], "fail"),
        ([curve([1.5, 1.4, 1.3, 1.2])], "inconclusive"),
        ([curve([1.2, 1.3, 1.4, 1.5])], "fail"),
        ([curve([0.5, 0.8, 1, 1])], "pass"),
        ([curve(1), curve([2.9, 2.6, 2.1, 1.4])], "pass"),
        ([curve(1), curve([2.5, 2.1, 1.5, 0.9])], "inconclusive"),
        ([curve([-0.4, -0.3, -0.2, -0.1], measure="error")], "fail"),
    ],
)
def test_each_clause_from_both_sides(curves, outcome):
    assert verdict(curves).outcome == outcome


def test_the_rule_page_has_every_constant_of_the_rule():
    from harness.convergence import estimate as rule
    from support import ROOT

    page = (ROOT / "docs" / "verdicts.md").read_text(encoding="utf-8")
    constants = {name: value for name, value in vars(rule).items() if name.isupper() and isinstance(value, int | float)}
    assert len(constants) >= 4
    assert not [name for name, value in constants.items() if f"`{name}` | {value:g} |" not in page]
