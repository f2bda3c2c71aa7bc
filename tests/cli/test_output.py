"""What the command prints: the answer first, and details with a fail or with -v."""

import re
import sys

import pytest

import harness
from harness.base.shell import for_the_shell
from harness.cli import verify
from harness.engine import workers
from support import made_up_study

SLIPS = """
import harness

def euler(noise=1, drift=1, lag=0):
    def scheme(problem, u0, given):
        V = u0[:, None].repeat(len(given.h) + 1, axis=1)
        for k, h in enumerate(given.h):
            V[:, k + 1] = V[:, k] + drift * h * (V[:, k] @ problem.A.T + problem.f(V[:, k]))
            V[:, k + 1] += noise * given.dB[:, max(k - lag, 0)] @ problem.b(0).T
        return V
    return scheme

loud, fast, late = euler(noise=1.0001), euler(drift=1.001), euler(lag=1)
"""
OU = "ornstein_uhlenbeck", "--set", "hurst=0.7"


@pytest.mark.long
def test_a_pass_on_the_papers_scalar_case_fits_in_25_rows_of_a_terminal(command, seed):
    status, output = command("verify", "scalar_sin", "--seed", seed)
    lines = output.splitlines()
    assert (status, sum(max(1, -(-len(line) // 80)) for line in lines) <= 25) == (0, True), output
    assert lines[-6].split() == ["result", "claimed", "measured", "interval", "verdict"]
    assert all(re.fullmatch(r"scalar_sin-hurst=0.\d +order 1 ± 0.05 +[01]\.\d+ +\[.*\] +pass", x) for x in lines[-5:-1])


@pytest.mark.long
def test_details_come_with_v(command):
    brief, whole = (command("verify", *OU, *more)[1] for more in ([], ["-v"]))
    for detail in "Errors by level", "The theorem's assumptions", "By chance", "mpmath":
        assert (detail in brief, detail in whole) == (False, True)
    assert "would have shown" in brief


@pytest.mark.long
@pytest.mark.parametrize(
    ("slip", "finding", "cause", "next_step"),
    [
        ("loud", "does not converge to this equation", "noise is off by about 1e-04 (0.01%)", "in front of dB"),
        ("fast", "does not converge to this equation", "drift is off by about", "the constants in A u + f(u)"),
        ("late", "converges more slowly than claimed", "noise from the wrong step", "the index of dB"),
    ],
)
def test_a_fail_gives_the_claim_what_was_seen_the_cause_and_the_next_step(
    command, tmp_path, seed, slip, finding, cause, next_step
):
    (tmp_path / "s.py").write_text(SLIPS)
    status, output = command("verify", *OU, "--scheme", f"s.py:{slip}", "--seed", seed)
    first, seen, why, what = output.splitlines()[:4]
    assert (status, "Claimed order 1 ± 0.05" in first, finding in first) == (1, True, True)
    assert seen.startswith("  Seen: On 32 to 256 steps the error falls like h^")
    assert (why.startswith("  Likely cause:"), cause in why) == (True, True)
    assert (what.startswith("  Next step:"), next_step in what) == (True, True)
    assert ("Errors by level" in output, "(A1)" in output) == (True, False)


def test_an_open_verdict_says_what_would_settle_it(command):
    status, output = command("verify", *OU, "--paths", 50, "--no-windows")
    assert (status, bool(re.search("Next step: .*at least 128 paths", output))) == (3, True)


@pytest.mark.parametrize("place", ["decide", "_tasks"])
def test_running_out_of_memory_is_named(command, monkeypatch, place):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(verify, place, exhausted)
    status, output = command("verify", *OU)
    assert (status, "out of memory. Use fewer" in output) == (2, True)


def test_too_many_workers_are_refused_before_any_starts(command, monkeypatch):
    monkeypatch.setattr(workers, "_local_pool", lambda *_, **__: pytest.fail("a pool was started"))
    for words in ("verify", "--tag", "linear"), ("reproduce",):
        status, output = command(*words, "--workers", 5000)
        assert (status, output.count("workers must be at most")) == (2, 1)


def test_commands_are_quoted_for_the_systems_shell(monkeypatch):
    words = ["fbm-harness", r"C:\cases\a.py", "C:\\my cases\\", "u0=[1, 2]", "label='a&b'", 'say "x"', "8,16"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        quoted = for_the_shell(words)
    assert quoted == r'''fbm-harness C:\cases\a.py "C:\my cases\\" "u0=[1, 2]" "label='a&b'" "say \"x\"" "8,16"'''
    assert for_the_shell(["a b"]) == ('"a b"' if sys.platform == "win32" else "'a b'")


def test_a_claim_whose_band_ends_at_the_order_is_told_so():
    verdict = harness.judge(made_up_study([1, 1, 1], noise=0.01), 1.05)
    assert verdict.outcome == "inconclusive"
    assert "about 1.00, on the edge of what the claim allows" in str(verdict)


@pytest.mark.parametrize(("factor", "text"), [(0.25, "far too small"), (2, "off by a large factor")])
def test_a_large_slip_is_given_no_false_size(command, tmp_path, seed, factor, text):
    (tmp_path / "s.py").write_text(f"{SLIPS}wrong = euler(noise={factor})")
    assert f"the noise is {text}" in command("verify", *OU, "--scheme", "s.py:wrong", "--seed", seed)[1]
