"""Looks under plain noise, whose sizes are not random, for a g.

With a g, the spread of a scheme's ordinary error is even in the noise too. On any window it hides a small fault in the
drift, and for thousands of steps it hides the mean of a term, which falls more slowly. Plain noise has no such spread:

    signs   ±h^H at random, on one channel a step: the mean squares of fBm, and no areas
    swings  out and back, with its second and fourth moments; its rough channels in far less time, so that the drift
            is out of the way
    zero    as signs on the Brownian channels, and none on the others

It is not fBm, so only the rates that it shares with fBm are read.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from harness.base.values import Array
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, coupling_of, multiplier
from harness.noise.record import Noise, straight
from harness.studies.view import Drive, View
from harness.views.look import Drawn, Look, Pairs, changes

STEPS = 128  # of a window's finest level
LONGEST_TURN = 16  # steps in which each channel has its turn; more channels than that all move at once
SWING = np.sqrt([2 + 2**0.5] * 2 + [0] * 2 + [2 - 2**0.5] * 2 + [0] * 2) * np.resize([1, -1], 8)
SAME_RATE = 0.02  # with no spread in the noise, a rate shows this closely
HASTE = {"swings": 2.0**20}


def telling_rates(problem: Problem) -> dict[Drive, list[float]]:
    """For each kind of plain noise that is of use here, the rates that count: a wrong limit, or a term's mean."""
    if not multiplier(problem):
        return {}
    hurst, acts = channels_of(problem).hurst, coupling_of(problem).acts
    squares, rough = 2 * hurst[np.diag(acts)], acts & (np.maximum.outer(hurst, hurst) < 0.5)
    fourths = 2 * np.add.outer(hurst, hurst)[rough]
    found: dict[Drive, list[float]] = {"signs": [0, *np.unique(squares - 1)], "swings": [*np.unique(fourths - 1)]}
    # On no noise, a right scheme's g'g h^{2H}/2 has the rate 2H - 1, which must not pass for a wrong limit.
    if len(others := hurst[hurst != 0.5]) and np.abs(2 * others - 1).min() > 2 * SAME_RATE:
        found["zero"] = [0]
    return {drive: rates for drive, rates in found.items() if rates}


def window_steps(problem: Problem, drive: Drive) -> int:
    """The coarsest level has room for a whole turn."""
    return STEPS * (max(min(_turn(problem.M), LONGEST_TURN) // 2, 1) if drive == "swings" else 1)


def _turn(M: int) -> int:
    return 1 << (M - 1).bit_length()


def telling(views: Sequence[View], rates: Sequence[float]) -> list[View]:
    def shows(view: View, rate: float) -> bool:
        return all(abs(curve.fitted().value - rate) < SAME_RATE for curve in view.curves)

    errors = [view for view in views if (view.part, view.measure) == ("drift", "error")]
    return [view for view in errors if any(shows(view, rate) for rate in rates)]


@dataclass(frozen=True, eq=False)
class PlainLook(Look):
    """Each level has noise of its own, and so its own reference. Only its error means anything."""

    def draw(self, seed: np.random.SeedSequence, pairs: int) -> Drawn:
        rng, channels = np.random.default_rng(seed), channels_of(self.problem)
        haste = np.where(channels.hurst < 0.5, HASTE.get(self.drive, 1), 1)
        noises = [
            straight(grid, channels, self._increments(rng, grid, pairs) * (haste * grid.h[0]) ** channels.hurst)
            for grid in self.levels
        ]
        return Drawn(self.starts(seed, pairs), noises)

    def measure(self, u0: Array, noises: list[Noise], *, limits: bool) -> Pairs:
        errors = []
        with np.errstate(all="ignore"):
            for noise in noises:
                V, U = (self.run(scheme, u0, noise).marked for scheme in (self.scheme, self.reference))
                errors.append(changes(V - U))
            motion = changes(U - self.columns(u0)[:, None])
            return Pairs(-np.diff(errors, axis=0), None, motion, (errors[-1], np.zeros_like(motion)))

    def _increments(self, rng: np.random.Generator, grid: Grid, pairs: int) -> Array:
        """In units of h^H, (pairs, n, M)."""
        n, M = grid.n, self.problem.M
        signs = rng.choice([-1.0, 1.0], (pairs, n, M))
        turn = _turn(M)
        if self.drive == "swings":  # the products of two channels' signs cancel within a turn
            balanced = scipy.linalg.hadamard(turn)[np.arange(n) // len(SWING) % turn, :M]
            return np.asarray(signs[:, :1] * balanced * np.resize(SWING, n)[:, None])
        sizes = np.eye(turn, M)[np.arange(n) % turn] * turn**0.5 if turn <= LONGEST_TURN else 1
        return np.asarray(signs * sizes * (channels_of(self.problem).brownian | (self.drive == "signs")))
