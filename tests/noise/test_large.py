"""Each way round an (m, M) table of kernels has the law of the quadrature in time."""

import math

import numpy as np
import pytest
import scipy.linalg

import harness
from harness import Linear, Problem, Spectral
from harness.equation.grid import make_grid
from harness.equation.operator import Modes
from harness.equation.problem import parts
from harness.exact.innovations import Innovations
from harness.noise import general, recursion, sampler, wide
from harness.noise.modal import ModalLaw
from support import laplacian

SEED = np.random.SeedSequence(0)
A, b = Spectral([-2e5, 0.5, -30]), Spectral([1, -0.3, 2])
PROBLEMS = {
    "one basis": {"A": A, "b": b},
    "white": {"A": Spectral([[-1, 0], [-70, -1e3]]), "b": 2},
    "growing": {"A": Spectral([9, -1], None), "b": Spectral([1, 0.1], None)},
    "b(t)": {"A": A, "b": lambda t: math.cos(3 * t) * b + t * A / 1e5},
    "another basis": {"A": A, "b": Spectral([1, 0.5, 0.25], None)},
    "one channel": {"A": A, "b": [1, 2, -1]},
    "an array b(t)": {"A": A, "b": lambda t: [1, t, 2]},
    "dense and symmetric": {"A": laplacian(3), "b": np.diag([1, 0.5, 0.25])},
    "dense": {"A": [[-3e4, 50, 0], [0, -100, 3], [7, 0, -1]], "b": [[1, 0, 2], [0, 1, 0], [3, 0, 1e-3]]},
}


@pytest.fixture
def as_if_large(monkeypatch):
    for module, name, value in [
        *((sampler, name, 1) for name in ("WIDE", "SMALL_TABLE", "MANY_CHANNELS")),
        *((wide, "WIDE", 2), (recursion, "ROWS", 4)),
    ]:
        monkeypatch.setattr(module, name, value)


@pytest.mark.long
@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("shares", [[0, 0.5, 1], [0, 1e-3, 0.3, 1]], ids=["even", "odd"])
@pytest.mark.parametrize(("hurst", "shifted"), [(0.1, False), (0.7, True), (0.99, False)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_joint_law_agrees_with_quadrature_in_time(covariance_of, name, hurst, shifted, shares):
    """Of I, the convolution under A - 1 if that is drawn, ΔB and the time integral."""
    problem = Problem(hurst=hurst, f=Linear(-1), **PROBLEMS[name])
    grid, M = make_grid(problem, shares), problem.M
    source = sampler.Sampler(problem, grid, *[problem.linear.C] * shifted).source

    def draw():
        noises = source.draw(SEED, 1)
        return np.concatenate([*(noise.convolution for noise in noises), noises[0].dB, noises[0].time_integral], axis=2)

    generators = [np.asarray(problem.A) - j * np.eye(problem.m) for j in range(1 + shifted)]
    G = scipy.linalg.block_diag(*generators, np.eye(2 * M, k=-M))
    stacked = Problem(
        A=G, b=lambda t: np.vstack([*[np.asarray(problem.b(t))] * len(generators), np.eye(2 * M, M)]), hurst=hurst
    )
    exact, d, found = Innovations(G, stacked, grid), len(G), covariance_of(draw)
    scale = np.sqrt(np.diag(found)).reshape(grid.n, d)
    for k in range(grid.n):
        for j, block in enumerate(exact.row(k)):
            gap = found[j * d : (j + 1) * d, k * d : (k + 1) * d] - block
            assert np.abs(gap / np.outer(scale[j], scale[k])).max() < 3e-9


@pytest.mark.long
@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.7, 0.99])
def test_interpolated_weights_are_those_of_each_mode(hurst, monkeypatch):
    rates = np.random.default_rng(0).permutation([*-np.geomspace(1e-3, 1e9, 290), *np.linspace(0.1, 60, 10)])
    problem = Problem(A=Spectral(rates, None), hurst=hurst)
    grid, modes = make_grid(problem, 64), Modes(rates[None], parts(problem).operator.modes().basis)
    source, law = (
        wide.WideSampler(problem, grid, modes, np.ones(300)),
        ModalLaw(modes.rates, grid, hurst, oriented=True),
    )
    monkeypatch.setattr(wide, "ModalLaw", None)  # it may not do without the interpolation
    for q in 0, 1:
        found = np.concatenate([np.array(weights) for _, weights in source.weights((q, 0))], axis=1)
        expected = np.array(law.weights(q, 0)).swapaxes(1, 2)
        assert (np.abs(found - expected).max(axis=(0, 2)) < 1e-10 * np.abs(expected).max(axis=(0, 2))).all()


@pytest.mark.parametrize("steps", [2, [0, 0.3, 1]])
def test_channels_that_come_in_pieces(covariance_of, monkeypatch, steps):
    monkeypatch.setattr(general, "LARGEST_BLOCK", 1)
    weights = np.arange(1.0, 21)
    for given in (lambda t: Spectral(weights), np.asarray(Spectral(weights)), Spectral(weights, None)):
        problem = Problem(A=Spectral(np.zeros(20)), b=given, hurst=0.7)
        source, B = sampler.Sampler(problem, make_grid(problem, steps)).source, np.asarray(problem.b(0))
        found = covariance_of(lambda source=source: source.draw(SEED, 1)[0].convolution.sum(axis=1))
        np.testing.assert_allclose(found, B @ B.T, rtol=0, atol=1e-8)


def test_time_integrals_on_many_unequal_steps_are_refused(monkeypatch):
    monkeypatch.setattr(general, "LARGEST_DENSE", 20)
    with pytest.raises(harness.SchemeError, match=r"dense covariance of \d+ rows; the limit is 20"):
        harness.solve(Problem(A=-1, hurst=0.7), np.linspace(0, 1, 11) ** 2, lambda p, u0, noise: noise.time_integral)
