"""Code that draws its own noise. Sampling misleads each verdict with nominal probability 1e-6."""

from functools import partial

import numpy as np
import pytest
import scipy.linalg

import harness
import scripts
from harness import Problem, Simulator
from harness.noise import refinement
from scripts import drift, euler, increments, stepped, with_step
from support import Z, laplacian, scalar_sin, two_channels
from trial.own_noise import simulator

TUTORIAL = scalar_sin()
FEW = {"steps": [8, 16], "paths": 16}


def judged(problem, order, simulate, seed, returns=("dB", "V"), **options):
    """The outcome, and all that it says."""
    try:
        study = harness.assert_strong_order(problem, order, scheme=Simulator(simulate, returns), seed=seed, **options)
    except (harness.OrderMismatch, harness.Inconclusive) as error:
        return str(error).partition(":")[0], str(error)
    return "pass", str(harness.judge(study, order, at_least=options.get("at_least", False)))


@pytest.mark.long
def test_the_errors_are_the_exact_ones_on_a_linear_problem(seed):
    """With A = 0 exponential Euler is Euler's scheme."""
    problem, steps = Problem(f=harness.Linear(-1), u0=1, hurst=0.3), [4, 16]
    simulate = with_step(lambda u, h, dB: u - h * u + dB, 0.3)
    study = harness.strong_order(problem, Simulator(simulate), steps, 4096, "final", reference_steps=1024, seed=seed)
    exact = [harness.exact_error(problem, n, "final") for n in steps]
    assert np.all(np.abs(study.errors - exact) < Z * study.standard_errors)
    assert not study.log_covariance[0, 1]


def test_a_large_covariance_is_solved_as_a_small_one(monkeypatch):
    column, right = np.diff(np.abs(np.arange(-1, 41)) ** 1.9, 2) / 2, np.eye(40)[:, :3]
    monkeypatch.setattr(refinement, "DENSE", 1)
    np.testing.assert_allclose(
        scipy.linalg.toeplitz(column) @ refinement._toeplitz_solve(column, right), right, atol=1e-11
    )


@pytest.mark.long
@pytest.mark.parametrize("simulate", [euler, pytest.param(scripts.one_path, marks=pytest.mark.long)])
def test_eulers_scheme_passes_and_is_named(simulate, seed, tmp_path):
    found = harness.find_order(TUTORIAL, Simulator(simulate), seed=seed)
    assert "it is the built-in scheme euler, to rounding" in str(found)
    assert "run only on 16 to 1,024 steps" in found.summary
    harness.save(found, tmp_path / "x.json")
    saved = harness.load(tmp_path / "x.json")
    assert [harness.judge(saved, order).outcome for order in (1, 0.8, 1.1)] == ["pass", "fail", "fail"]
    assert str(saved) == str(found.study)


@pytest.mark.long
@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ({"noise": 1.01}, "it is euler, with the noise times 1.01."),
        ({"noise": 1.0001}, "it is euler, with the noise times 1.0001."),
        ({"slope": 0.999}, "it is euler, with the drift times 0.999"),
        ({"reported": 1.01}, "times their right size"),
    ],
)
def test_a_slip_fails_and_is_named(slip, cause, seed):
    outcome, text = judged(TUTORIAL, 1, partial(euler, **slip), seed)
    assert (outcome, cause in text) == ("fail", True), text


def theta(u, h, dB, weight=0.7):
    return u + h * ((1 - weight) * drift(u) + weight * drift(u + h * drift(u) + dB)) + dB


def to_a_tolerance(u, h, dB):
    x = u
    while np.abs((following := u + h * drift(x) + dB) - x).max() > 1e-6:
        x = following
    return following


def single(n, paths, rng):
    dB = increments(n, paths, rng).astype("f4")
    return dB, stepped(lambda u, h, dB: u + np.float32(h) * drift(u) + dB, dB, np.float32(1))


def on_two_channels(n, paths, rng, correlation=0):
    dB = increments(n, 2 * paths, rng).reshape(paths, 2, n).swapaxes(1, 2) @ [
        [1, correlation],
        [0, (1 - correlation**2) ** 0.5],
    ]
    g = lambda u: np.stack([np.cos(u[:, 1]), np.sin(u[:, 0])], axis=1)  # noqa: E731
    return dB, stepped(lambda u, h, dB: u - h * u + g(u) * dB, dB, np.array([1, 0.5]))


def implicit_in_A(n, paths, rng, A=laplacian(20)):  # noqa: B008
    m = len(A)
    dB, inverse = increments(n, m * paths, rng).reshape(paths, m, n).swapaxes(1, 2), np.linalg.inv(np.eye(m) - A / n)
    return dB, stepped(lambda u, h, dB: (u + h * np.sin(u) + dB) @ inverse.T, dB, np.zeros(m))


WELL = Problem(f=lambda u: u - u**3, u0=1, hurst=0.3)
ITO = Problem(f=np.negative, g=np.cos, u0=0.5, hurst=0.5, calculus="ito")


def midpoint(u, h, dB):
    """The midpoint of a step has too little variance: a bias of order 2H."""
    return u + h * WELL.f(u + (h * WELL.f(u) + dB) / 2) + dB


def heun_for_ito(u, h, dB):
    first = -h * u + np.cos(u) * dB
    return u + (first - h * (u + first) + np.cos(u + first) * dB) / 2


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "simulate", "true", "false"),
    [
        (TUTORIAL, with_step(partial(theta, weight=0.5)), 1.2, 1),
        (TUTORIAL, with_step(to_a_tolerance), 1, 1.2),
        (TUTORIAL, single, 1, 1.2),
        (two_channels(0.7), on_two_channels, 0.9, 0.4),
        (ITO, with_step(lambda u, h, dB: u - h * u + np.cos(u) * dB, 0.5, 0.5), 0.5, 1),
        (ITO, with_step(heun_for_ito, 0.5, 0.5), None, 1),
        (TUTORIAL, with_step(lambda u, h, dB: u + h * drift(u) + dB + 0.02 * h**1.6), 0.6, 1),
    ],
)
def test_other_schemes(problem, simulate, true, false, seed):
    assert true is None or judged(problem, true, simulate, seed)[0] == "pass"
    assert judged(problem, false, simulate, seed)[0] == "fail"


@pytest.mark.long
def test_an_interval_holds_the_order_where_the_distance_is_still_in_a_transient(seed):
    """The distance has the slope 0.96 on these steps, so a claim of 1 is at the edge of what can pass."""
    low, high = harness.find_order(TUTORIAL, Simulator(with_step(theta)), 0.1, seed=seed).interval
    assert 0.85 < low <= 1 <= high < 1.15


@pytest.mark.long
def test_a_bias_under_the_noise_does_not_pass_as_the_noises_order(seed):
    assert judged(WELL, 0.8, with_step(midpoint, 0.3), seed, effort=0.2)[0] != "pass"


@pytest.mark.long
def test_a_slow_term_of_the_nearest_scheme_is_not_charged_to_one_that_lacks_it(seed):
    """This splitting has order H + 1/2. A Runge-Kutta step along the noise is nearest, and has a bias of order 2H."""
    problem = Problem(f=lambda u: 1 - u, g=lambda u: u / 2, u0=1, hurst=0.25)
    splitting = with_step(lambda u, h, dB: (u + h) * np.exp(dB / 2 - h), 0.25)
    assert judged(problem, 0.75, splitting, seed, norm="final", effort=0.3)[0] != "fail"


@pytest.mark.long
def test_a_clip_on_a_few_paths_does_not_pass(seed):
    problem = Problem(A=-1, f=harness.Linear(0, 1), b=0.55, u0=1, hurst=0.7)
    clipped = with_step(lambda u, h, dB: np.maximum(u + h * (1 - u) + 0.55 * dB, 0))
    assert judged(problem, 1, clipped, seed, effort=0.2)[0] != "pass"


@pytest.mark.long
def test_on_a_stiff_problem_it_has_the_verdict_of_the_same_scheme_on_our_noise(seed):
    """h|A| stays far above 1, so that the slope is steady."""
    problem, steps = Problem(A=laplacian(20), f=np.sin, hurst=0.7), [8, 16, 32, 64]
    ours = harness.strong_order(problem, "linearly_implicit_euler", steps, seed=seed)
    theirs = harness.strong_order(problem, Simulator(implicit_in_A), steps, 512, seed=seed + 1)
    spread = np.hypot(ours.standard_errors, theirs.standard_errors)
    assert np.all(np.abs(ours.errors - theirs.errors) < Z * spread + ours.errors * theirs.reference_shifts)
    outcome, text = judged(problem, 1, implicit_in_A, seed, steps=steps)
    assert (outcome, "linearly_implicit_euler, to rounding" in text) == ("fail", True)


@pytest.mark.long
def test_noise_that_is_not_reported_brings_no_false_fail(seed):
    """The paper's scheme has order 1 here, which no function of the increments alone can have."""
    problem = Problem(A=laplacian(8), f=np.sin, hurst=0.7)
    outcome, text = judged(problem, 1, simulator(problem, "exponential_euler"), seed, steps=[8, 16, 32, 64], effort=0.1)
    assert (outcome, "more than it reports" in text) == ("inconclusive", True), text


@pytest.mark.long
def test_channels_must_be_independent(seed):
    with pytest.raises(harness.LawMismatch, match="independent"):
        harness.strong_order(
            two_channels(0.7), Simulator(partial(on_two_channels, correlation=0.05)), [16, 64], seed=seed
        )
    problem = Problem(A=-np.eye(2), hurst=[0.5, 0.7])

    def one_source(n, paths, seed):
        dB = np.stack([increments(n, paths, np.random.default_rng(seed), hurst) for hurst in (0.5, 0.7)], axis=2)
        return dB, stepped(lambda u, h, dB: u - h * u + dB, dB, np.zeros(2))

    with pytest.raises(harness.LawMismatch, match="Channels 0 and 1 must be independent"):
        harness.strong_order(problem, Simulator(one_source), [4, 8], 256, seed=seed)


def changed(change):
    return lambda n, paths, rng: change(*euler(n, paths, rng))


def path(dB):
    return np.cumsum(np.pad(dB, ((0, 0), (1, 0))), axis=1)


def times(V, T=1):
    return np.linspace(0, T, V.shape[1])


@pytest.mark.parametrize(
    ("change", "returns"),
    [
        (lambda dB, V: (path(dB), V), ("B", "V")),
        (lambda dB, V: [times(V), V[..., None], "x", path(dB)[:, 1:]], ("t", "V", None, "B")),
        (lambda dB, V: {"V": V[:, -1], "dB": dB[..., None], "u0": 1, "other": "x"}, ("dB", "V")),
    ],
)
def test_each_form_gives_the_same_errors(change, returns):
    found, usual = (
        harness.strong_order(TUTORIAL, scheme, norm="final", **FEW).errors
        for scheme in (Simulator(changed(change), returns), Simulator(euler))
    )
    np.testing.assert_allclose(found, usual, rtol=1e-9)


def test_a_random_start_is_taken_from_the_run():
    def from_anywhere(n, paths, rng):
        dB, V = increments(n, paths, rng), [rng.standard_normal(paths)]
        for k in range(n):
            V.append(V[k] + drift(V[k]) / n + dB[:, k])
        return {"dB": dB, "V": V[-1], "u0": V[0]}

    problem = TUTORIAL.replace(u0=harness.Gaussian(0, 1))
    assert "euler, to rounding" in str(harness.strong_order(problem, Simulator(from_anywhere), norm="final", **FEW))
    with pytest.raises(harness.BadInput, match="must have u0 too"):
        harness.strong_order(problem, Simulator(changed(lambda dB, V: (dB, V[:, -1]))), norm="final", **FEW)


def test_a_seed_repeats_the_study_and_leaves_numpys_generator_alone():
    state = repr(np.random.get_state())  # noqa: NPY002
    first, again, other = (
        harness.strong_order(TUTORIAL, Simulator(scripts.one_path), seed=s, **FEW) for s in (1, 1, 2)
    )
    assert first == again != other
    assert repr(np.random.get_state()) == state  # noqa: NPY002


def antithetic(n, paths, rng):
    dB = np.repeat(increments(n, paths, rng), 2, axis=0)[:paths] * np.resize([1, -1], (paths, 1))
    return dB, stepped(lambda u, h, dB: u + h * drift(u) + dB, dB)


@pytest.mark.parametrize(
    ("simulate", "returns", "cause"),
    [
        (changed(lambda dB, V: (dB.T, V.T)), ("dB", "V"), r"dB must have the shape.*transposed"),
        (changed(lambda dB, V: (dB, V[:, 1:])), ("dB", "V"), "one value too few"),
        (changed(lambda dB, V: (dB, V[:, -1])), ("dB", "V"), 'norm="final"'),
        (changed(lambda dB, V: (dB, V + 1)), ("dB", "V"), "first value of V must be the problem's u0, 1, got 2"),
        (changed(lambda dB, V: (path(dB), V)), ("dB", "V"), "like a path: name it B"),
        (changed(lambda dB, V: (path(dB)[:, 1:], V)), ("dB", "V"), "dB looks like a path"),
        (euler, ("V", "dB"), "may be swapped"),
        (lambda n, paths, rng: euler(n - 1, paths, rng), ("dB", "V"), "counts steps, and not times"),
        (lambda n, H: harness.fgn(n, H), ("dB", "V"), "the number of paths as H"),
        (lambda n, M=9: euler(n, M, np.random), ("dB", "V"), "for one path, since it has no argument named paths"),
        (euler, ("B", "V"), "B looks like increments"),
        (changed(lambda dB, V: (path(dB)[:, :-1], V)), ("B", "V"), "of 15 steps, and not of 16"),
        (changed(lambda dB, V: (times(V, 2), dB, V)), ("t", "dB", "V"), "T = 1, got 0 to 2"),
        (changed(lambda dB, V: (times(V) ** 2, dB, V)), ("t", "dB", "V"), "equal steps"),
        (changed(lambda dB, V: (times(dB), dB, V)), ("t", "dB", "V"), "17 times for 16 steps"),
        (changed(lambda dB, V: (dB * np.nan, V)), ("dB", "V"), "dB must be finite"),
        (changed(lambda dB, V: V), ("dB", "V"), "assert_converges_in_law"),
        (changed(lambda dB, V: V), "V", "assert_converges_in_law"),
        (changed(lambda dB, V: (0, dB, V)), ("dB", "V"), "Name each"),
        (lambda n, paths: euler(n, paths, np.random.default_rng(0)), ("dB", "V"), "fixed seed"),
        (lambda n: [x[0] for x in euler(n, 1, np.random.default_rng(0))], ("dB", "V"), "fixed seed"),
        (antithetic, ("dB", "V"), "no antithetic pairs"),
        (lambda n: 1 / 0, ("dB", "V"), r"on 16 steps raised ZeroDivisionError.*test_simulator\.py"),
        (euler, ("dW", "V"), "Did you mean 'dB'"),
        (euler, ("dB",), 'must name "V"'),
        (3, ("dB", "V"), "must be a function"),
    ],
)
def test_a_mistake_is_named(simulate, returns, cause):
    with pytest.raises(harness.BadInput, match=cause):
        harness.assert_strong_order(TUTORIAL, 1, scheme=Simulator(simulate, returns), steps=[16, 32, 64], paths=256)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda scheme: harness.solve(TUTORIAL, 4, scheme), "draws its own noise"),
        (lambda _: harness.strong_order(TUTORIAL, scripts.one_path), "goes in harness.Simulator"),
        (lambda scheme: harness.weak_order(TUTORIAL, np.sin, scheme=scheme), "takes our noise"),
        (lambda scheme: harness.strong_order(TUTORIAL, scheme, grid=np.sqrt), "only equal steps"),
        (lambda scheme: harness.strong_order(TUTORIAL, scheme, reference_scheme=print), "must be a built-in one"),
    ],
)
def test_what_does_not_apply_says_so(call, cause):
    with pytest.raises(harness.BadInput, match=cause):
        call(Simulator(euler))


@pytest.mark.long
def test_values_that_are_not_finite_fail_and_few_paths_do_not_pass(seed):
    breaking = changed(lambda dB, V: (dB, np.where(times(V) * (V.shape[1] > 500) > 0.5, np.nan, V)))
    outcome, text = judged(TUTORIAL, 1, breaking, seed)
    assert (outcome, "diverged on 1024 steps" in text) == ("fail", True)
    assert judged(TUTORIAL, 1, euler, seed, paths=32, effort=0.01)[0] == "inconclusive"


@pytest.mark.long
def test_the_command(command, tmp_path, seed):
    (tmp_path / "mine.py").write_text(
        "from scripts import euler\ndef simulate(n, paths, rng):\n    return 'x', *euler(n, paths, rng, noise=1.01)"
    )
    words = "scalar_sin", "--set", "hurst=0.7", "--simulator", "mine.py:simulate", "--seed", seed
    status, output = command("verify", *words, "--returns", "_,dB,V", "--out", "report")
    assert (status, "noise times 1.01" in " ".join(output.split())) == (1, True)
    assert "--simulator mine.py:simulate --returns _,dB,V" in (tmp_path / "report" / "index.html").read_text()
    for more, cause in ((), "Name each"), (("--scheme", "euler"), "exclude each other"):
        status, output = command("measure", *words, *more)
        assert (status, cause in " ".join(output.split())) == (2, True)
