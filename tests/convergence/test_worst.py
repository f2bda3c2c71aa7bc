"""The worst of many paths, with their noise refined."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

import harness
from harness.convergence import design, work
from harness.convergence.measurement import Measurement, means
from harness.convergence.order import strong_request
from harness.convergence.probes import Probes
from harness.convergence.run import Run
from harness.convergence.sums import Key
from harness.convergence.worst import WorstPaths
from harness.equation.grid import make_grid
from harness.noise.refinement import conditional_shift
from support import Z


def covariance(n, hurst):
    k = np.arange(n, dtype=float)
    return scipy.linalg.toeplitz((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + np.abs(k - 1) ** (2 * hurst)) / 2


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_refined_noise_adds_up_to_the_given_and_has_the_law_of_fbm(hurst):
    """Both inputs are linear in independent normals, so the rows of their factors give the covariance exactly."""
    factor = np.linalg.cholesky(covariance(12, hurst)).T
    free = np.vstack([factor, 0 * factor])[..., None]
    coarse = np.vstack([0 * factor, factor]).reshape(24, 3, 4).sum(axis=2)[..., None]
    fine = (free + conditional_shift(harness.Problem(A=0, hurst=hurst), free, coarse))[..., 0]
    np.testing.assert_allclose(fine.reshape(24, 3, 4).sum(axis=2), coarse[..., 0], atol=1e-12)
    np.testing.assert_allclose(fine.T @ fine, covariance(12, hurst), atol=1e-12)


def on_rare_starts(problem, u0, noise):
    """An error of 1 where a normal start is above 3, which has the mean square 0.00135."""
    return harness.get_scheme("exponential_euler")(problem, u0, noise) + (u0 > 3)[:, None]


def screened(scheme, paths, seed, **sizes):
    request = strong_request(harness.Problem(A=-1, u0=harness.Gaussian(0, 1), hurst=0.7), scheme)
    probes, norm, (scheme,) = Probes(request, 32), request.norms[0], request.schemes
    experiment = design.experiment(probes, probes.problem, make_grid(probes.problem, 256), "finer")
    experiment = replace(experiment, source=WorstPaths(experiment, scheme, norm, **sizes))
    measured = Measurement(Run(experiment, (scheme,), (norm,)), seed, request.execution)
    measured.extend(paths)
    return measured


def test_screening_by_a_ratio_takes_away_the_tail(seed):
    """On plain paths, E x² / (E x)² is 1/0.00135."""
    sums = screened(on_rare_starts, 4096, seed, ratio=32).errors.sums[Key(128)]
    assert sums.mean.max() == pytest.approx(0.00135, rel=Z * np.hypot((0.00135 * 2**17) ** -0.5, 0.02))
    assert means([sums], 2).tails < 4


@pytest.mark.parametrize(("edge", "ratio"), [(1.2816, 10), (2.3263, 32), (-np.inf, None)])
def test_later_paths_are_screened_by_the_inverse_of_the_share_that_carries_the_error(edge, ratio, seed):
    """An error of h on a tenth of the starts, on a hundredth, and on all. The levels allow a ratio of 32."""

    def scheme(problem, u0, noise):
        return harness.get_scheme("exponential_euler")(problem, u0, noise) + noise.h[0] * (u0 > edge)[:, None]

    measured = screened(scheme, 512, seed, screened=2**15)
    source = work.screening_later(measured.experiment, measured).source
    assert getattr(source, "ratio", None) == pytest.approx(ratio, abs=2)


def test_the_weighted_paths_give_the_error_over_all_paths(seed):
    """256 plain paths mostly miss it."""
    measured = screened(on_rare_starts, 256, seed, screened=2**17)
    # The count of such starts is nearly Poisson, and a third of the kept paths are spread evenly over them.
    relative_error = np.hypot((0.00135 * 2**17) ** -0.5, 0.02)
    assert measured.errors.sums[Key(128)].mean.max() == pytest.approx(0.00135, rel=Z * relative_error)
    assert measured.errors.sums[Key(128, part="worst")].mean.max() == pytest.approx(1)
