"""Euler's scheme on geometric Brownian motion has closed moments on every grid. A mean is allowed Z standard errors."""

import dataclasses
import json
import math

import numpy as np
import pytest
import scipy.stats

import harness
from support import DATA, VOLTERRA, Z

MU, SIGMA = 0.5, 0.4
GBM = harness.Problem(A=MU, g=lambda u: SIGMA * u, u0=1, hurst=0.5, calculus="ito")
SECOND_MOMENT = math.exp(2 * MU + SIGMA**2)
STEPS = np.array([4, 8, 16, 32, 64])


def square(u):
    return u[:, 0] ** 2


def second_moment(n):
    return ((1 + MU / n) ** 2 + SIGMA**2 / n) ** n


def black_scholes(strike):
    d = (MU + SIGMA**2 / 2 - np.log(strike)) / SIGMA
    return math.exp(MU) * scipy.stats.norm.cdf(d) - strike * scipy.stats.norm.cdf(d - SIGMA)


def run(payoff=square, scheme="euler", problem=GBM, steps=tuple(STEPS), effort=0.02, **options):
    return harness.bias(problem, payoff, scheme, list(steps), effort=effort, **options)


def assert_near(found, expected, errors):
    assert np.all(np.abs(found - expected) <= Z * errors + 1e-12)


def script(n, paths, rng):
    return np.cumprod(1 + np.pad(MU / n + SIGMA * rng.standard_normal((paths, n)) / n**0.5, ((0, 0), (1, 0))), axis=1)


@pytest.fixture(scope="module")
def table(request):
    return run(steps=4 * STEPS, precision=2e-4, effort=1, seed=request.config.getoption("fbm_seed"))


def made_up(means, error=1e-7, **changes):
    """On steps that double from 4, with independent errors."""
    levels, saved = len(means), harness.load(DATA / "format_5" / "bias.json")
    fields = {"steps": 4 * 2 ** np.arange(levels), "h": 0.25 / 2.0 ** np.arange(levels), "means": np.array(means)}
    assert levels == len(saved.steps)
    return dataclasses.replace(saved, covariance=error**2 * np.eye(levels), **fields, **changes)


def test_the_means_the_limit_and_the_sign(table):
    assert_near(table.means, second_moment(4 * STEPS), table.standard_errors)
    assert_near(table.value, SECOND_MOMENT, table.value_error)
    assert_near(table.biases, second_moment(4 * STEPS) - SECOND_MOMENT, table.bias_errors)
    assert table.standard_errors.max() <= 2e-4
    assert table.value_error < abs(second_moment(256) - SECOND_MOMENT) / 5
    assert "On 256 steps the mean is too low by 0.00" in str(table)


def test_the_steps_and_the_paths_for_a_target(table):
    for target in (0.03, 1e-3):
        fewest = next(n for n in range(1, 10_000) if SECOND_MOMENT - second_moment(n) < target)
        assert fewest <= table.steps_for(target) <= 2 * fewest
    variance = math.exp(4 * MU + 6 * SIGMA**2) - SECOND_MOMENT**2
    assert table.paths_for(0.01) == pytest.approx(variance / 0.01**2, rel=0.5)
    with pytest.raises(harness.Inconclusive, match="falls too slowly"):
        table.steps_for(1e-12)


def test_the_multilevel_table(table):
    assert (table.rate, table.variance_rate) == (pytest.approx(1, abs=0.2), pytest.approx(1, abs=0.5))
    assert table.paths[0] > table.paths[-1]
    assert np.abs(table.inconsistency[1:]).max() < Z
    assert table.gain > 100
    assert "<table" in table._repr_html_()


def test_a_known_value(seed):
    found = run(expected=SECOND_MOMENT, seed=seed)
    assert (found.value, found.value_error) == (SECOND_MOMENT, 0)
    assert_near(found.biases, second_moment(STEPS) - SECOND_MOMENT, found.standard_errors)


@pytest.mark.long
def test_a_row_of_strikes(seed):
    strikes = np.array([1, 1.5, 2])
    found = run(lambda u: np.maximum(u - strikes, 0), effort=0.1, seed=seed)
    assert found.means.shape == found.biases.shape == found.bias_errors.shape == (5, 3)
    assert_near(found.value, black_scholes(strikes), found.value_error)


def test_a_list_of_payoffs_of_the_whole_path(seed):
    found = run([lambda t, V: V[:, :-1, 0] @ np.diff(t), lambda t, V: V[:, -1] ** 2], path=True, seed=seed)
    expected = np.column_stack([((1 + MU / STEPS) ** STEPS - 1) / MU, second_moment(STEPS)])
    assert_near(found.means, expected, found.standard_errors)


def test_a_simulator_with_the_solution_alone(seed):
    found = run(scheme=harness.Simulator(script, returns="V"), seed=seed)
    assert_near(found.means, second_moment(STEPS), found.standard_errors)
    assert np.isnan(found.difference_variances).all()


@pytest.mark.long
@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_the_free_controls_have_mean_zero_on_fractional_noise(hurst, seed):
    """V is B itself, whose payoffs the controls explain almost wholly: a wrong mean of one would show."""
    problem = harness.Problem(hurst=[hurst, 0.5], b=np.eye(2), T=2)
    found = run(lambda u: np.column_stack([np.cos(u[:, 0]), u[:, 0] ** 4]), problem=problem, seed=seed)
    variance = 2 ** (2 * hurst)
    assert_near(found.means, [math.exp(-variance / 2), 3 * variance**2], found.standard_errors + 1e-9)


@pytest.mark.long
def test_the_free_controls_have_mean_zero_with_a_kernel(seed):
    row = VOLTERRA["third_moment"][0]
    problem = harness.load_case("third_moment")(row["alpha"] - 0.5)
    found = run(lambda u: u[:, 1] ** 3, "exact_noise", problem, row["steps"][:3], effort=0.1, seed=seed)
    assert_near(found.means, row["by_steps"][:3], found.standard_errors)


def test_a_users_control_cuts_the_error_and_a_wrong_one_is_left_out(seed):
    def second(n, paths, rng):
        return np.cumprod(1 + np.pad(SIGMA * rng.standard_normal((paths, n)) / n**0.5, ((0, 0), (1, 0))), axis=1)

    plain, right, wrong = (
        run(scheme=harness.Simulator(second, returns="V"), steps=[8], effort=0.002, controls=controls, seed=seed)
        for controls in ([], [(lambda u: u, 1)], [(lambda u: u, 1.1)])
    )
    for found in (plain, right, wrong):
        assert_near(found.means, (1 + SIGMA**2 / 8) ** 8, found.standard_errors)
    assert right.standard_errors[0] ** 2 * right.paths[0] < plain.standard_errors[0] ** 2 * plain.paths[0] / 5
    assert not right.notes
    assert "Control 0 was left out" in wrong.notes[0]


@pytest.mark.long
def test_fitted_controls_leave_no_bias_on_few_paths(seed):
    """Factors that were fitted on the paths that they weight would leave a bias of many such standard errors."""
    problem = harness.Problem(hurst=0.5)
    means = [
        run(lambda u: np.cosh(1.5 * u), problem=problem, steps=[2], effort=5e-6, seed=1000 * seed + k).means[0]
        for k in range(1000)
    ]
    assert_near(np.mean(means), math.exp(1.5**2 / 2), scipy.stats.sem(means))


@pytest.mark.long
def test_the_standard_errors_hold_where_the_controls_leave_only_rare_paths(seed):
    """With honest errors, the mean square of 60 scores is above 2 with the probability 1e-5."""
    found = [run(seed=1000 * seed + k) for k in range(60)]
    scores = [(each.means - second_moment(STEPS)) / each.standard_errors for each in found]
    assert np.square(scores).mean(axis=0).max() < 2


def test_levels_that_disagree_in_law_are_named(seed):
    seen = []

    def forgets_nothing(problem, u0, noise):
        seen.append(len(noise.t))
        return harness.get_scheme("euler")(problem, u0, noise) * (2 if seen[-2:] == [9, 17] else 1)

    assert "Warning: the mean on 16 steps differs" in str(run(scheme=forgets_nothing, seed=seed))


def test_a_digital_payoff_has_a_high_kurtosis(seed):
    found = run(lambda u: u > 2, "milstein", steps=[16, 32], seed=seed)
    assert "Warning: the differences on 32 steps have the kurtosis" in str(found)


def test_a_payoff_that_no_path_reaches_is_named(table):
    assert "the payoff was 0 on every path" in str(run(lambda u: u > 100, steps=[4, 8]))
    assert "on every path" not in str(table)


def test_a_known_value_that_the_means_do_not_head_for_is_named(table):
    wrong, right = (dataclasses.replace(table, expected=np.array([x * SECOND_MOMENT])) for x in (1.01, 1))
    assert ("not for the known value" in str(wrong), "not for the known value" in str(right)) == (True, False)


def test_a_steady_rate_is_extrapolated():
    found = made_up(3 + 2 * (0.25 / 2.0 ** np.arange(5)) ** 0.7)
    assert (found.value, found.rate) == (pytest.approx(3, abs=1e-9), pytest.approx(0.7))
    assert found.steps_for(2 * 1000**-0.7) == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(
    ("means", "error"),
    [
        ([0.0783, 0.0777, 0.0778, 0.0784, 0.0786], 1e-4),  # a rough Bergomi call, whose limit is 0.0791
        ([1, 1.4, 1.5, 1.56, 1.605], 1e-7),
        ([1, 1, 1, 1, 1], 1e-3),
    ],
)
def test_nothing_else_is(means, error):
    found = made_up(means, error)
    assert (found.value, math.isnan(found.rate)) == (means[-1], True)
    assert found.value_error > abs(means[-1] - means[-2]) + error
    with pytest.raises(harness.Inconclusive, match="no steady rate"):
        found.steps_for(1e-5)


def test_a_bias_that_is_not_resolved_gives_a_bound():
    found = made_up([1.001, 0.999, 1, 1.001, 1], 1e-3, expected=np.array([1.0]))
    assert "not resolved from zero: it is below 2.0e-03" in str(found)
    assert math.isnan(found.rate)


@pytest.mark.long
def test_workers_give_the_same_numbers():
    calls = []
    assert run(workers=2, progress=lambda *told: calls.append(told)) == run() != run(seed=1)
    assert calls[-1][0] == calls[-1][1] > 0


def test_it_is_saved_and_drawn(table, tmp_path):
    for each in (table, run(lambda u: u - [1, 2], expected=[1, 2], steps=[4])):
        harness.save(each, tmp_path / "bias.json")
        assert str(loaded := harness.load(tmp_path / "bias.json")) == str(each)
        assert loaded == each
        assert harness.plot(each).get_ylabel().startswith("mean less")


@pytest.mark.parametrize(
    ("key", "value"),
    [("means", [1, 2]), ("h", [1, 2, 3, 4, 5]), ("covariance", "x"), ("paths", None), ("expected", [1, 2])],
)
def test_a_damaged_file_gets_a_message(tmp_path, key, value):
    document = json.loads((DATA / "format_5" / "bias.json").read_text())
    document["bias"][key] = value
    (tmp_path / "bias.json").write_text(json.dumps(document))
    with pytest.raises(harness.BadInput, match="damaged"):
        harness.load(tmp_path / "bias.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"payoff": lambda u: u.mean()}, r"payoff must be .* got the shape \(\)"),
        ({"payoff": lambda u: u.T}, r"got the shape \(1, 7\) for 7 paths"),
        ({"payoff": [square, lambda u: np.log(u - 1)]}, "payoff 1 must be finite"),
        ({"payoff": lambda t, V: V[:, -1]}, "needs path=True"),
        ({"payoff": 1.0}, "payoff must be a function"),
        ({"expected": [1, 2]}, "expected must be one number for each of the 1 values"),
        ({"controls": [square]}, "controls must be a list of pairs"),
        ({"precision": 0}, "precision must be"),
        ({"precision": 1e-9}, "hours of one core"),
        ({"steps": [8, 4]}, "steps"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(harness.BadInput, match=message):
        run(**options)


def test_paths_that_are_not_finite_are_named():
    with pytest.raises(harness.Diverged, match="euler diverged on 16 steps"):
        run(problem=harness.Problem(f=lambda u: -(u**3), u0=10, hurst=0.5), steps=[16, 32])


@pytest.mark.long
def test_a_precision_that_was_not_reached_is_named():
    assert "max_seconds ended first" in run(precision=2e-5, effort=1, max_seconds=0.01).notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("payoff", "known"),
    [(square, SECOND_MOMENT), (lambda u: np.maximum(u - 1.5, 0), black_scholes(1.5))],
    ids=["smooth", "call"],
)
def test_the_interval_covers_the_limit(payoff, known, seed, record_figure):
    """At a true coverage of 95%, under 176 of 200 has the probability 3e-5."""
    found = [harness.bias(GBM, payoff, "euler", effort=0.05, seed=1000 * seed + k) for k in range(200)]
    covered = sum(low <= known <= high for low, high in (each.interval() for each in found))
    record_figure(
        f"{known:.4f} is covered {covered} times in 200; s.e. {np.median([x.value_error for x in found]):.1e}"
    )
    assert covered >= 176


@pytest.mark.long
def test_the_command(command, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np, harness\n"
        "@harness.case(order=0.5, scheme='euler')\n"
        "def gbm(): return harness.Problem(g=lambda u: u / 2, u0=1, hurst=0.5, calculus='ito')\n"
        "def square(u): return u**2\n"
        "def price(u): return u\n"
        "def script(n, paths, rng): return np.prod(1 + rng.standard_normal((paths, n)) / 2 / n**0.5, axis=1)\n"
    )
    usual = "bias", "mine.py", "--payoff", "mine.py:square", "--steps", "2,4,8,16", "--effort", 0.01
    for more in ((), ("--simulator", "mine.py:script")):
        flags = "--control", "mine.py:price=1", "--expected", math.exp(0.25), "--target", 0.01, "--out", len(more)
        status, output = command(*usual, *more, *flags)
        assert (status, "Plain Monte Carlo needs" in output) == (0, True)
        (found,) = map(harness.load, (tmp_path / str(len(more))).glob("*.json"))
        assert_near(found.means, (1 + 0.25 / found.steps) ** found.steps, found.standard_errors)
        assert "too low" in (tmp_path / str(len(more)) / "index.html").read_text() or more
    for flags, message in ((("bias", "mine.py"), "no payoff of its own"), ((*usual, "--control", "x"), "=MEAN")):
        status, output = command(*flags)
        assert (status, message in output) == (2, True)
