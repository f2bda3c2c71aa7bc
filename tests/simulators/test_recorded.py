"""Saved runs. Sampling misleads each verdict with nominal probability 1e-6."""

import subprocess

import numpy as np
import pytest
import scipy.io

import harness
from harness import Recorded
from scripts import drift, euler, increments, stepped, with_step
from support import ROOT, scalar_sin, tool

TUTORIAL = scalar_sin()


def runs(steps=(8, 16), paths=20, simulate=euler, seed=0):
    rng = np.random.default_rng(seed)
    return [dict(zip(("dB", "V"), simulate(n, paths, rng), strict=True)) for n in steps]


def errors(given, problem=TUTORIAL, **options):
    return harness.strong_order(problem, Recorded(given), **options).errors


def as_tables(folder, run, suffix=""):
    folder.mkdir(exist_ok=True)
    for name, values in run.items():
        np.savetxt(folder / f"{name}{suffix}.csv", values.reshape(len(values), -1), delimiter=",")


def as_path(run):
    return {"B": np.cumsum(np.pad(run["dB"], ((0, 0), (1, 0))), axis=1), "V": run["V"]}


WRITERS = {
    "mat": lambda folder, i, run: scipy.io.savemat(folder / f"run{i}.mat", {**run, "name": "x", "u0": 1}),
    "npz": lambda folder, i, run: np.savez(folder / f"{i}.npz", **as_path(run), t=np.linspace(0, 1, len(run["V"].T))),
    "folders": lambda folder, i, run: as_tables(folder / f"run {i}", as_path(run)),
    "tables side by side": lambda folder, i, run: as_tables(folder, run, f"_{i}"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_form_gives_the_same_errors(form, tmp_path):
    for i, run in enumerate(runs()[::-1]):
        WRITERS[form](tmp_path, i, run)
    for other in ("notes.txt", "._run0.mat"):
        (tmp_path / other).write_text("no run")
    np.testing.assert_allclose(errors(tmp_path), errors(runs()), rtol=1e-9)


def test_runs_of_one_step_count_are_joined_and_steps_choose_among_them():
    singly = [{name: run[name][i] for name in run} for run in runs((8, 16, 32)) for i in range(20)]
    np.testing.assert_array_equal(errors(singly, steps=[8, 16]), errors(dict(enumerate(runs()))))


def test_a_system_in_tables(tmp_path):
    problem, rng = harness.Problem(A=[[0, 1], [-1, 0]], u0=[1, 0], hurst=0.7), np.random.default_rng(0)
    for n in (8, 16):
        dB = increments(n, 40, rng).reshape(20, 2, n).swapaxes(1, 2)
        as_tables(
            tmp_path / str(n), {"dB": dB, "V": stepped(lambda u, h, dB: u + h * u @ problem.A.T + dB, dB, problem.u0)}
        )
    assert "euler, to rounding" in str(harness.strong_order(problem, Recorded(tmp_path)))


def each(change):
    return [change(run) for run in runs()]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (each(lambda run: {name: values.T for name, values in run.items()}), "run 1 cannot be used: it is transposed"),
        (each(lambda run: {name: values.T for name, values in as_path(run).items()}), "transposed"),
        (each(lambda run: {"dB": run["dB"].T, "V": run["V"][:, -1]}), "transposed"),
        (each(lambda run: {"dB": as_path(run)["B"], "V": run["V"]}), "name it B"),
        (each(lambda run: {"V": run["V"]}), "must have its noise too"),
        (each(lambda run: {**run, "t": np.arange(len(run["V"].T))}), "T = 1, got 0 to 8"),
        (each(lambda run: {name: values[[0] * 9] for name, values in run.items()}), "only 1 of 9 paths differ"),
        (runs() + runs(), "run 1 and run 3 cannot be used: only 20 of 40 paths differ, as with a fixed seed"),
        (runs(paths=1), "too few paths"),
        (runs()[0], "several step counts"),
        ("absent", "does not exist"),
        (ROOT / "examples", "holds no run"),
        ([3], "each run must be"),
    ],
)
def test_a_mistake_is_named(given, cause):
    with pytest.raises(harness.BadInput, match=cause):
        errors(given)


def reason(given, order, seed):
    with pytest.raises(harness.Inconclusive) as caught:
        harness.assert_strong_order(TUTORIAL, order, scheme=Recorded(given), seed=seed)
    return str(caught.value)


@pytest.mark.long
def test_an_inconclusive_verdict_says_which_runs_to_add(seed):
    simulate = with_step(lambda u, h, dB: u + h * drift(u) + dB + 0.3 * h**1.5)  # of order 1/2
    given = runs((32, 128), 2000, simulate, seed)
    assert "Add runs of 512 and 2,048 steps, with 1,000 paths or more." in reason(given, 0.5, seed)
    given += runs((512, 2048), 1000, simulate, seed + 1)
    harness.assert_strong_order(TUTORIAL, 0.5, scheme=Recorded(given), seed=seed)
    assert "Add runs of 16, 64, 256 steps, until each has" in reason(runs((16, 64, 256), 50, seed=seed), 1, seed)


def test_a_run_on_too_few_steps_is_left_out_with_a_note(seed):
    problem = harness.Problem(f=lambda u: -(u**3), u0=5, hurst=0.7)
    with np.errstate(all="ignore"):
        given = runs((8, 256, 512), 20, with_step(lambda u, h, dB: u - h * u**3 + dB, u0=5.0), seed)
    study = harness.strong_order(problem, Recorded(given))
    assert (study.steps.tolist(), "run of 8 steps diverged" in str(study)) == ([256, 512], True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("program", "script", "seeding", "scheme", "order"),
    [("octave", "runs.m", "randn('state', {});", "euler", 1), ("Rscript", "runs.R", "set.seed({})", "heun", 1.2)],
)
def test_the_examples(program, script, seeding, scheme, order, command, tmp_path, seed):
    def verdict(source, *words):
        (tmp_path / script).write_text(f"{seeding.format(seed)}\n{source}")
        subprocess.run([tool(program), script], check=True, capture_output=True)
        words = "--set", "hurst=0.7", "--recorded", "runs", "--order", order, "--seed", seed, *words
        status, output = command("verify", "scalar_sin", *words)
        return status, " ".join(output.split())

    source = (ROOT / "examples" / script).read_text()
    status, output = verdict(source, "--out", "report")
    assert (status, f"built-in scheme {scheme}, to rounding" in output) == (0, True)
    status, output = verdict(source.replace("+ dB", "+ 1.01 * dB"), "--out", "report", "--resume")
    assert (status, f"it is {scheme}, with the noise times 1.01" in output) == (1, True)
