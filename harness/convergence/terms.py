"""Which terms of second order in the noise a scheme has. That explains a fail, and never makes one.

Beyond Euler's, a step is fitted as a sum over i, j of g_j' g_i times

    s ΔB_i ΔB_j/2  +  a (the area of B_i and B_j)  +  c h^{2H}/2 where i = j.

Milstein's scheme has s = a = 1, and c = -1 on an Itô channel.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.base.values import Array
from harness.equation.coupling import second_order
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, coupling_of, multiplier, parts
from harness.noise.record import Noise, coarsen, mapped
from harness.noise.sampler import Sampler
from harness.schemes import SchemeFunction, orders
from harness.schemes.running import run
from harness.schemes.scheme import drift

PATHS, STEPS, SUBSTEPS = 64, 4, 4  # the first steps of each path are fitted
CLOSE = 0.2  # a coefficient within this of a whole number, with three standard errors added, is taken for it
DISTINCT = 1e-6  # terms that differ by less than this share cannot be told apart, as those of a linear g
MILSTEIN = "the Milstein term, g'g times the iterated integral of the noise"
CALCULUS = "Decide which integral your equation means. Then change the problem's calculus, or the scheme."


@dataclass(frozen=True)
class Cause:
    """A term that the scheme was seen to get wrong, and the rate that this gives: 0 if it is inconsistent."""

    rate: float
    text: str
    next_step: str = ""


class Terms(NamedTuple):
    """Whole numbers, or NaN where the fit shows none. `limit` is s + c on the Brownian channels, and `mean` c on the
    others."""

    square: float = np.nan
    area: float = np.nan
    limit: float = np.nan
    mean: float = np.nan


def apply_to(problem: Problem) -> bool:
    plain = not problem.kernel and problem.correlation is None
    return bool(multiplier(problem) and plain and coupling_of(problem).acts.any())


def drawn(problem: Problem, grid: Grid, starts: Array) -> tuple[Array, Noise]:
    """Some of these starts, and noise on substeps of the grid."""
    h = grid.h[0] / SUBSTEPS
    fine = Grid(problem.t0 + h * np.arange(grid.n * SUBSTEPS + 1), np.repeat(grid.h / SUBSTEPS, SUBSTEPS), True)
    noise = Sampler(problem, fine).draw(np.random.SeedSequence(0), PATHS).noise
    return np.random.default_rng(0).choice(starts, PATHS), noise


def signed(problem: Problem, grid: Grid, fine: Noise) -> list[Noise]:
    """The noise on the grid, and its opposite."""
    return [noise := coarsen(fine, grid, parts(problem).operator), mapped(noise, np.negative)]


def fitted(scheme: SchemeFunction, problem: Problem, grid: Grid, u0: Array, fine: Noise) -> Terms:
    """On short steps."""
    # These terms are even in the noise, and the next ones odd.
    values, *columns = np.mean([_steps(scheme, problem, u0, x) for x in signed(problem, grid, fine)], axis=0)
    return Terms(*_whole_coefficients(np.array(columns), values).tolist())


def _steps(scheme: SchemeFunction, problem: Problem, u0: Array, noise: Noise) -> Array:
    """What the first steps have beyond Euler's, and then each term: (5, paths times steps, m)."""
    g, channels, (acts, twists) = multiplier(problem), channels_of(problem), coupling_of(problem)
    assert g
    h, t, V = float(noise.h[0]), problem.t0, run(scheme, problem, u0, noise)[0][:, : STEPS + 1]
    u, dB = V[:, :-1].reshape(-1, problem.m), noise.dB[:, :STEPS].reshape(-1, problem.M)
    beyond = np.diff(V, axis=1).reshape(u.shape) - h * drift(problem)(u, t) - g.kick(u, t, dB)
    areas = np.zeros(twists.shape)
    if twists.any() and not channels.lack_areas:
        iterated = noise.iterated[:, :STEPS].reshape(-1, *twists.shape)
        areas = (iterated - iterated.swapaxes(1, 2)) / 2 * twists
    own = np.diag(acts) * h ** (2 * channels.hurst) / 2
    brownian, others = np.diag(own * channels.brownian), np.diag(own * ~channels.brownian)
    weights = [dB[:, :, None] * dB[:, None] / 2 - brownian, areas, brownian, others]
    return np.array([beyond, *(second_order(g, u, t, each, h**channels.hurst) for each in weights)])


def _whole_coefficients(columns: Array, values: Array) -> Array:
    """Least squares, with each component in the units of its own terms."""
    sizes = np.sqrt(np.square(np.nan_to_num(columns)).mean(axis=(0, 1)))
    kept = np.isfinite(values + columns.sum(axis=0)) & (sizes > 0)
    X, y = (columns / sizes)[:, kept].T, (values / sizes)[kept]
    inverse = np.linalg.pinv(X, DISTINCT)
    fitted = inverse @ y
    errors = np.linalg.norm(inverse * (y - X @ fitted), axis=1)
    doubt = np.abs(fitted - np.rint(fitted)) + 3 * errors + np.abs(inverse @ X - np.eye(len(fitted))).sum(axis=1)
    return np.where(doubt < CLOSE, np.rint(fitted), np.nan)


def causes(terms: Terms, problem: Problem) -> Iterator[Cause]:
    if not multiplier(problem):
        return
    channels, (acts, twists) = channels_of(problem), coupling_of(problem)
    if terms.limit == 0 and problem.calculus == "stratonovich":
        why = f"It lacks {MILSTEIN}." if terms.square == 0 else "Its second-order term has Itô's -h in it."
        yield Cause(
            0, f"The scheme converges to the Itô solution, but the problem's calculus is Stratonovich. {why}", CALCULUS
        )
    elif terms.limit == 1 and problem.calculus == "ito":
        text = "The scheme converges to the Stratonovich solution, but the problem's calculus is Itô."
        yield Cause(0, f"{text} It lacks Itô's correction, -g'g h/2 in each step.", CALCULUS)
    elif terms.square == 0:
        rough = np.diag(acts) & (channels.hurst < 0.5)
        if rough.any() and terms.mean == 0:
            text = f"The scheme does not converge: it lacks {MILSTEIN}, which for H < 1/2 grows as the steps shrink."
            yield Cause(2 * channels.hurst[rough].min() - 1, text)
        elif order := (orders.modified_left_point if terms.mean == 1 else orders.left_point)(problem):
            yield Cause(order.value, f"The scheme lacks {MILSTEIN}{', and has only its mean' * (terms.mean == 1)}.")
    elif terms.area in (0, -1):
        rate = float(np.add.outer(channels.hurst, channels.hurst)[twists].min()) - 0.5
        fault = "leaves out the areas" if terms.area == 0 else "has the areas transposed, or their sign wrong"
        yield Cause(
            rate, f"The scheme {fault}: noise.iterated[..., i, j] belongs with the derivative of g_j along g_i."
        )
