"""With V alone. A right simulator fails with nominal probability at most 1e-6; a stated gap is missed in 1 of 1,000."""

import numpy as np
import pytest
import scipy.stats

import harness
from harness.convergence.survey import Survey
from harness.engine.workers import Execution
from harness.simulators.samples import Samples
from harness.simulators.simulator import Calls
from scripts import drift, euler, increments, stepped, with_step
from support import scalar_sin

TUTORIAL = scalar_sin()


def ends(**slip):
    return lambda n, paths, rng: euler(n, paths, rng, **slip)[1][:, -1]


@pytest.mark.long
def test_a_right_simulator_passes_and_says_what_would_have_shown(seed):
    found = harness.assert_converges_in_law(TUTORIAL, ends(), seed=seed)
    assert found.detectable_spread < 0.05
    assert "nothing of the order" in str(found)


@pytest.mark.long
@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ({"noise": 1.05}, r"spread of U at t = 1 is off by \+[3-8]"),
        pytest.param({"noise": 0.95}, r"spread of U at t = 1 is off by -[2-7]", marks=pytest.mark.long),
        ({"slope": 0.7}, "wrong drift"),
    ],
)
def test_a_gap_that_stays_fails(slip, cause, seed):
    with pytest.raises(harness.LawMismatch, match=cause):
        harness.assert_converges_in_law(TUTORIAL, ends(**slip), seed=seed)


@pytest.mark.long
def test_a_large_bias_that_falls_is_followed_to_finer_steps(seed):
    biased = harness.Simulator(with_step(lambda u, h, dB: u + h * drift(u) + dB + 20 * h**2))
    assert harness.assert_converges_in_law(TUTORIAL, biased, seed=seed, paths=2**14).steps > 256
    with pytest.raises(harness.Inconclusive, match="Give finer steps"):
        harness.assert_converges_in_law(TUTORIAL, biased, seed=seed, steps=[8, 16, 32], effort=0.01)


@pytest.mark.long
def test_heavy_tails_and_the_calculus(seed):
    """Euler's scheme on dU = U dW has the mean 1; Stratonovich's solution has √e."""
    problem = harness.Problem(g=lambda u: u, u0=1, hurst=0.5, calculus="ito")
    simulate = harness.Simulator(with_step(lambda u, h, dB: u + u * dB, 0.5))
    harness.assert_converges_in_law(problem, simulate, seed=seed, steps=[16, 64, 256])
    with pytest.raises(harness.LawMismatch, match="mean of U"):
        harness.assert_converges_in_law(
            problem.replace(calculus="stratonovich"), simulate, seed=seed, steps=[8, 16, 64]
        )


def test_the_whole_path_shows_a_wrong_hurst_index_that_the_end_hides(seed):
    def brownian(n, paths, rng):
        return stepped(lambda u, h, dB: u + dB, increments(n, paths, rng, 0.5), 0.0)

    problem, steps = harness.Problem(hurst=0.7), [4, 8, 32]
    harness.assert_converges_in_law(
        problem, lambda n, paths, rng: brownian(n, paths, rng)[:, -1], steps=steps, seed=seed
    )
    with pytest.raises(harness.LawMismatch, match=r"spread of U at t = 0\.5"):
        harness.assert_converges_in_law(problem, brownian, steps=steps, seed=seed)


@pytest.mark.long
def test_the_standard_errors_are_those_of_the_gaps(seed):
    """B(1) is standard normal. The bound on 300 squares fails with probability 1e-6."""
    survey, exact = (
        Survey(harness.Problem(hurst=0.7)),
        Calls(lambda n, paths, rng: rng.normal(size=paths), "V"),
    )
    seeds = np.random.SeedSequence(seed).spawn(300)
    gaps = [Samples(survey, exact, each, Execution(), [2, 4, 8]).gap({8: 1}, 256) for each in seeds]
    squares = np.sum([gap.values**2 / gap.variances for gap in gaps], axis=0)
    assert np.all(squares < scipy.stats.chi2(300).isf(1e-6 / 3))
    assert squares[0] > scipy.stats.chi2(300).ppf(1e-7)


@pytest.mark.parametrize(
    ("simulate", "options", "error", "cause"),
    [
        (lambda n, paths: np.full(paths, np.nan), {}, harness.LawMismatch, "diverges"),
        (lambda n, paths, rng: rng.random((paths, 2)), {}, harness.BadInput, "V must have the shape"),
        (lambda n: np.random.default_rng(0).normal(), {}, harness.BadInput, "fixed seed"),
        (lambda n, paths: np.random.default_rng(0).normal(size=paths), {}, harness.BadInput, "fixed seed"),
        (harness.Recorded([]), {}, harness.BadInput, "a function that it can call"),
        (ends(), {"steps": [16, 64]}, harness.BadInput, "three levels"),
        (ends(), {"paths": 1000}, harness.Inconclusive, "Give more paths"),
    ],
)
def test_what_cannot_pass(simulate, options, error, cause):
    with pytest.raises(error, match=cause):
        harness.assert_converges_in_law(TUTORIAL, simulate, **{"paths": 2000, **options})
