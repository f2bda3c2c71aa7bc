"""The whole product on equations with a kernel. Sampling misleads each verdict with nominal probability 1e-6."""

import math
import sys
from functools import partial

import numpy as np
import pytest

import harness
from harness import Kernel, Problem
from support import ROOT
from trial.memory import bergomi, by_hand

LINEAR = harness.load_case("linear_volterra")(0.7)
NAMES = sorted(path.stem for path in (ROOT / "cases" / "memory").glob("*.py"))
SOLVER = """
import math, sys, numpy as np
def solve(source, target):
    given = np.load(source)
    t, (alpha,), Y = given["t"], given["alpha"], given["volterra"][:, :, 0, 0]
    V, weights = np.tile(given["u0"], len(t)), np.diff((t - t[0]) ** alpha) / math.gamma(alpha + 1)
    for k in range(len(t) - 1):
        V[:, k + 1] += SIZE * Y[:, k + 1] / 2 - V[:, : k + 1] @ weights[k::-1]
    np.savez(target, V=V[..., None])
"""


@pytest.mark.long
def test_the_drifts_error_does_not_hide_the_hybrid_schemes_order(seed, tmp_path):
    """Its exact local orders on 16 to 1,024 steps fall from 0.64 to 0.33."""
    found = harness.find_order(LINEAR, "hybrid", precision=0.05, seed=seed)
    assert found.interval[0] <= 0.2 <= found.interval[1] < 0.26
    assert found.study.order > 0.3
    harness.save(found, tmp_path / "study.json")
    loaded = harness.load(tmp_path / "study.json")
    assert (loaded, loaded.alpha) == (found.study, 0.7)
    verdict = harness.judge(loaded, 0.35)
    assert (verdict.outcome, verdict.interval) == ("fail", found.interval)
    assert "alpha + H - 1" in verdict.study.diagnosis


@pytest.mark.long
def test_a_slow_rate_is_not_taken_for_none(seed):
    process = Problem(hurst=0.5, kernel=Kernel(0.57))
    study = harness.assert_strong_order(
        process, 0.07, scheme="integrated_euler", windows=False, norm="final", seed=seed
    )
    assert "another equation" not in harness.judge(study, 0.5).study.diagnosis


@pytest.mark.long
def test_a_slip_above_the_size_that_a_pass_states_fails(seed):
    study = harness.assert_strong_order(LINEAR, 0.2, scheme=partial(by_hand, rule="left"), seed=seed)
    stated = float(harness.judge(study, 0.2).reason.split(" in the noise")[0].split()[-1])
    assert stated < 0.1
    with pytest.raises(harness.OrderMismatch, match="another equation"):
        harness.assert_strong_order(LINEAR, 0.2, scheme=partial(by_hand, rule="left", size=1 + stated), seed=seed)


@pytest.mark.long
def test_a_scheme_with_its_step_hard_coded_takes_no_windows(seed):
    found = harness.find_order(LINEAR, partial(by_hand, unit_time=True), effort=0.1, seed=seed)
    assert "No windows were used" in " ".join(found.study.notes)
    assert found.interval[1] > 0.2


@pytest.mark.long
def test_a_scheme_with_itos_term_in_it_is_not_held_to_smooth_noise(seed):
    problem, scheme = bergomi(0.3, 0.5, -0.7, price=True)
    harness.assert_strong_order(problem, 0.3, scheme=scheme, seed=seed)


@pytest.mark.long
def test_workers_give_the_same_bits():
    problem = harness.load_case("rough_bergomi")()
    options = {"steps": [4, 8], "paths": 1024}
    assert harness.strong_order(problem, "hybrid", workers=2, **options) == harness.strong_order(
        problem, "hybrid", **options
    )


def test_a_program_can_ask_for_the_noise(tmp_path):
    (tmp_path / "solver.py").write_text(f"SIZE = 1\n{SOLVER}solve(*sys.argv[1:])")
    program = harness.Program([sys.executable, tmp_path / "solver.py"], "npz", needs=("volterra", "alpha", "near"))
    found, expected = (harness.solve(LINEAR, 9, each, paths=5, seed=0).u for each in (program, "exact_noise"))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.long
def test_an_export(command, tmp_path, seed):
    words = "--format", "npz", "--needs", "volterra,alpha", "--effort", 0.25, "--seed", seed
    assert command("export", "linear_volterra", "--out", "out", *words)[0] == 0
    for size, status in ((1, 0), (math.gamma(0.7), 1)):
        exec(SOLVER, names := {"SIZE": size})
        for source in (tmp_path / "out").glob("*.in.npz"):
            names["solve"](source, str(source).replace(".in.", ".out."))
        assert command("judge", "out", "--order", 0.6, "--at-least")[0] == status
    (tmp_path / "other.py").write_text(
        (ROOT / "cases" / "memory" / "linear_volterra.py").read_text().replace("Kernel(alpha)", "Kernel(alpha, 2)")
    )
    assert "not the one that was exported" in command("judge", "out", "--case", "other.py")[1]


@pytest.mark.long
def test_the_commands(command, tmp_path):
    assert all(name in command("list", "--tag", "memory")[1] for name in NAMES)
    assert not any(name in command("list")[1] for name in NAMES)
    status, output = command("compare", "caputo", "--steps", "4,8", "--paths", "16", "--out", "out")
    assert (status, "multifactor" in output, "heun" in output) == (0, True, False)
    status, output = command("compare", "leverage_volatility", "--steps", "4,8", "--paths", "16")
    assert (status, "milstein" in output, "hybrid" in output) == (0, False, False)
    few = "--steps", "8,16,32", "--paths", "128", "--no-windows"
    status, output = command("verify", "rough_heston", *few, "--out", "out")
    assert (status, "MEASURED rough_heston" in output, "claims no strong order" in output) == (0, True, True)
    command("verify", "caputo", "--set", "alpha=0.8", *few, "--out", "out")
    assert "integral of K(t - s)" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert command("assumptions", "caputo")[0] == 1


@pytest.mark.slow
@pytest.mark.fbm(tags="memory")
def test_the_published_order_shows(fbm_case):
    assert fbm_case.assert_order().status == "measured"


@pytest.mark.parametrize("name", NAMES)
def test_each_case_is_on_the_manuals_page(name):
    assert harness.load_case(name).source in (ROOT / "docs" / "literature.md").read_text(encoding="utf-8")
