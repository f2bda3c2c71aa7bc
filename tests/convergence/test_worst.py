"""The worst of many paths, with their noise refined."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

import harness
from harness.convergence import design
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


def rare_error(screened, paths, seed):
    """An error of 1 where a normal start is above 3, which has the mean square 0.00135."""

    def scheme(problem, u0, noise):
        return harness.get_scheme("exponential_euler")(problem, u0, noise) + (u0 > 3)[:, None]

    request = strong_request(harness.Problem(A=-1, u0=harness.Gaussian(0, 1), hurst=0.7), scheme)
    probes, norm = Probes(request, 32), request.norms[0]
    experiment = design.experiment(probes, probes.problem, make_grid(probes.problem, 256), "finer")
    experiment = replace(experiment, source=WorstPaths(experiment, scheme, norm, screened))
    measured = Measurement(Run(experiment, (scheme,), (norm,)), seed, request.execution)
    measured.extend(paths)
    return measured


def test_by_default_the_screened_paths_have_as_many_steps_as_the_kept(seed):
    """That is 32 times the paths. The third that go by their error take away the tail, whose ratio is 1/0.00135."""
    sums = rare_error(None, 4096, seed).errors.sums[Key(128)]
    assert sums.mean.max() == pytest.approx(0.00135, rel=Z * np.hypot((0.00135 * 2**17) ** -0.5, 0.02))
    assert means([sums], 2).tails < 4


def test_the_weighted_paths_give_the_error_over_all_paths(seed):
    """256 plain paths mostly miss it."""
    measured = rare_error(2**17, 256, seed)
    # The count of such starts is nearly Poisson, and a third of the kept paths are spread evenly over them.
    relative_error = np.hypot((0.00135 * 2**17) ** -0.5, 0.02)
    assert measured.errors.sums[Key(128)].mean.max() == pytest.approx(0.00135, rel=Z * relative_error)
    assert measured.errors.sums[Key(128, part="worst")].mean.max() == pytest.approx(1)
