"""What a simulator draws for a kernel beyond its increments: the integral over the last step, or the whole process.

Its remainder is that integral less what the increments give for it. On Brownian noise the two are independent.
"""

from functools import lru_cache

import numpy as np
import scipy
import scipy.linalg

from harness.base.values import Array
from harness.convergence.experiment import Experiment
from harness.convergence.pilot import straight_noise
from harness.equation.grid import make_grid
from harness.equation.problem import Problem, channels_of, drives, memory_of, parts
from harness.errors import BadInput, Unsupported
from harness.noise.joint import JointSampler
from harness.noise.record import Noise, added, coarsen, linear_array, replaced

ARRAYS = {"near": "blocks", "volterra": "memory"}  # the names that may be reported, in the noise's terms


def integral_of(problem: Problem, name: str) -> tuple[int, int]:
    """The kernel and the channel that it is of."""
    memory = memory_of(problem)
    components, channels = np.nonzero(drives(problem) & memory.remembers[:, None])
    pairs = set(zip(memory.index[components].tolist(), channels.tolist(), strict=True))
    if not pairs:
        raise BadInput(f"{name} is an integral of a kernel against the noise, and this problem has none")
    if len(pairs) > 1 or not channels_of(problem).brownian.all():
        raise Unsupported(f"{name} can be reported only where one Brownian channel drives one kernel. Leave it out.")
    return pairs.pop()


def reported(problem: Problem, name: str, noise: Noise) -> Array:
    """That integral in this noise, (paths, n)."""
    kernel, channel = integral_of(problem, name)
    found = linear_array(noise, "blocks", 1, 1) if name == "near" else linear_array(noise, "memory")
    return found[:, :, kernel, channel]


def remainder(problem: Problem, name: str, values: Array, dB: Array) -> Array:
    return values - reported(problem, name, straight_noise(problem, make_grid(problem, dB.shape[1]), dB))


def with_remainder(problem: Problem, name: str, noise: Noise, values: Array) -> Noise:
    """Straight noise with this remainder, for the one scheme that reads no more of it."""
    (kernel, channel), field = integral_of(problem, name), ARRAYS[name]

    def make(*arguments: int) -> Array:
        found = linear_array(noise, field, *arguments).copy()
        found[:, :, kernel, channel] += values
        return found

    return replaced(noise, **{field: make})


def whitened(problem: Problem, name: str, values: Array) -> Array:
    """Remainders (paths, n) as independent standard normals, if they have the right law."""
    _, _, root = _law(problem, name, values.shape[1], values.shape[1])
    return np.asarray(scipy.linalg.solve_triangular(root, values.T, lower=True).T)


def conditioned(experiment: Experiment, name: str, noise: Noise, values: Array) -> Noise:
    """Noise on the fine grid with the increments of this one on the level, and with these remainders there.

    With L the map from the fine moments to the remainders, it adds L^T (L L^T)^-1 times what they lack.
    """
    problem, (level,), fine = experiment.own_problem, experiment.levels, experiment.fine
    coarse = coarsen(noise, level, parts(problem).operator)
    lacking = values - remainder(problem, name, reported(problem, name, coarse), coarse.dB)
    sampler, weights, root = _law(problem, name, level.n, fine.n)
    solved = scipy.linalg.cho_solve((root, True), lacking.T)
    along = channels_of(problem).correlations[integral_of(problem, name)[1]]

    def moment(r: int) -> Array:
        """Block k gets the sum over lags l of solved[k + l] weights[l]."""
        sums = scipy.signal.fftconvolve(solved[::-1, None], weights[:, :, r, None], axes=0)[: level.n][::-1]
        return np.asarray(fine.h[0] * sums.reshape(fine.n, -1, 1) * along)

    return added(noise, sampler.noises(lru_cache(moment))[0])


@lru_cache(maxsize=8)
def _law(problem: Problem, name: str, steps: int, fine_steps: int) -> tuple[JointSampler, Array, Array]:
    """The remainder's weights by lag, fine step and moment; and the Cholesky factor of its covariance."""
    sampler, kernel = JointSampler(problem, make_grid(problem, fine_steps), ()), integral_of(problem, name)[0]
    ratio, lags = fine_steps // steps, 1 if name == "near" else steps
    weights = sampler.weights(0, lags * ratio)[:, kernel].reshape(lags, ratio, -1)[:, ::-1].copy()
    weights[..., 0] -= weights[..., 0].mean(axis=1, keepdims=True)
    rows = np.pad(weights.reshape(lags, -1), ((0, steps - lags), (0, 0)))
    covariance = rows @ rows.T * (problem.T - problem.t0) / fine_steps
    for k in range(1, steps):
        covariance[k, 1:] += covariance[k - 1, :-1]
    return sampler, weights, np.asarray(np.linalg.cholesky(covariance))
