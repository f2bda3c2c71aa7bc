"""Pick the sampler for a problem and a grid, and draw all that a run needs."""

from dataclasses import dataclass

import numpy as np

from harness._input import Array, substream
from harness.grid import Grid
from harness.noise.general import DenseSampler, MomentSampler, StationarySampler
from harness.noise.modal import ModalSampler, modal_rates
from harness.noise.record import Noise, swap
from harness.problem import Problem
from harness.propagators import Flow


@dataclass(frozen=True)
class Draw:
    """Starts (paths, m), their noise and, if asked for, the exact path (paths, n+1, m) that they drive."""

    u0: Array
    noise: Noise
    exact: Array | None


class Sampler:
    """With `exact`, a linear problem's own solution is drawn too: one more convolution, under A + C."""

    def __init__(self, problem: Problem, grid: Grid, *, exact: bool = False) -> None:
        self.problem, self.grid = problem, grid
        self.whole_flow: Flow | None = None
        generators = [problem.A]
        if exact:
            assert problem.linear
            self.whole_flow = problem._flow
            if problem.linear.C.any():
                self.whole_flow = Flow(problem.A + problem.linear.C)
                generators.append(self.whole_flow.A)
        self.source: ModalSampler | MomentSampler
        if not grid.uniform:
            self.source = DenseSampler(problem, grid, generators)
        elif (rates := modal_rates(problem, generators)) is not None:
            self.source = ModalSampler(problem, grid, rates)
        else:
            self.source = StationarySampler(problem, grid, generators)

    def draw(self, seed: np.random.SeedSequence, paths: int) -> Draw:
        u0 = self.problem._draw_start(np.random.default_rng(substream(seed, 0)), paths)
        noises = self.source.draw(substream(seed, 1), paths)
        return Draw(u0, noises[0], self._exact_path(u0, noises[-1]) if self.whole_flow else None)

    def _exact_path(self, u0: Array, noise: Noise) -> Array:
        """U_{k+1} = e^{(A+C)h} U_k + h phi1((A+C)h) c + J_k, where J is the convolution under A + C."""
        assert self.whole_flow
        assert self.problem.linear
        U = np.empty((self.grid.n + 1, *u0.shape))
        U[0] = u0
        for k, (h, J) in enumerate(zip(self.grid.h.tolist(), swap(noise.convolution), strict=True)):
            step = self.whole_flow.step(h)
            U[k + 1] = step.exp(U[k]) + step.h_phi1(self.problem.linear.c) + J
        return swap(U)
