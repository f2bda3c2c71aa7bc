"""Which work comes next."""

import numpy as np
import pytest

import harness
from harness.convergence import design, work
from harness.convergence.curve import Curve, Quantity
from harness.convergence.estimate import Evidence, Interval, estimate
from harness.convergence.order import strong_request
from harness.convergence.search import Limits, Search
from support import scalar_sin
from trial.equations import DEVELOPMENT


def norm_with(local_orders):
    """On much finer steps. Its slope has the standard error 0.02, which is too large to be precise."""
    return Curve(
        h=0.5 ** np.arange(8, 11),
        log_errors=-np.log(2) * np.cumsum([0, *local_orders]),
        covariance=0.02**2 * np.eye(3),
        shifts=np.zeros(3),
        degrees_of_freedom=63,
        quantity=Quantity("difference"),
        place="finer",
    )


@pytest.mark.parametrize(("local_orders", "first"), [((0.55, 0.85), "steps"), ((0.7, 0.7), "paths")])
def test_a_slope_below_the_band_gets_finer_steps_first_if_it_rises(local_orders, first):
    """More paths could make a steady one fail, but a rising one has no upper end."""
    found = estimate(Evidence((norm_with(local_orders),)), 1e-6)
    below, _ = design.needs(found, Interval(0.95, 1.05))
    assert {need.remedies[0] for need in below} == {first}


@pytest.mark.long
@pytest.mark.parametrize(("left", "factor"), [(21, 8), (20, 4), (8, 2), (1, 2)])
def test_a_leap_in_the_paths_takes_at_most_a_third_of_the_work_that_is_left(left, factor, monkeypatch):
    """`left` is in units of the work for the 512 paths that have been run."""
    search = Search(strong_request(scalar_sin()), Limits(effort=0.5, windows=False))
    search.study.extend(512)
    unit = work.charge(search.study.experiment, 512, search.probes)
    monkeypatch.setattr(work, "budget", lambda *_: left * unit + 1)
    assert search._improve(design.Need(search.own_curves()[0], ("paths",), 8))
    assert search.study.paths == 512 * factor


@pytest.mark.slow
def test_a_right_scheme_passes_where_a_few_paths_near_a_threshold_carry_the_error(seed):
    """Euler's scheme on Morris and Lecar's neuron. Without screening, 7,680 paths left its slope open by ± 0.14."""
    assert harness.assert_strong_order(DEVELOPMENT["morris_lecar"], 1, scheme="euler", seed=seed).status == "measured"
