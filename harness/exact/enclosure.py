"""A rigorous upper bound on t|A e^{At}| or |phi1(At)| over all of (0, span], by bisection in ball arithmetic.

With the span as the unit of time, let Z = A span, E = e^{Zt} and G(w) >= |E| on [0, w]. A norm is convex, so on
[a, a + w] a function F exceeds the larger of its two ends by at most w²/8 sup |F''|. And |Z^k E| <= |Z^k E(a)| G(w).
"""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from harness.base.values import Array
from harness.exact.balls import above, balls, length
from harness.exact.spectra import norm_above

DEEPER = 40  # halvings of the span beyond 1/|A|
# The bisection ends at the first of these gaps that it has reached, after so many points.
GAPS = {0: 1e-9, 400: 1e-3}
MOST_WORK = 50_000  # points times m, at which it ends anyway
SPARE = 1 + 1e-13  # for the few float operations in a bound


class Flow(NamedTuple):
    """E, and its integral from 0 if that is needed."""

    E: Any
    integral: Any

    def then(self, later: "Flow") -> "Flow":
        return Flow(self.E * later.E, None if self.integral is None else self.integral + self.E * later.integral)


class Point(NamedTuple):
    t: float
    flow: Flow
    value: float
    powers: list[float]
    """Bounds on |Z E|, and for the smoothing on |Z² E| and |Z³ E|."""


class Enclosed(NamedTuple):
    bound: float
    time: float
    value: float
    """The largest that was met, at that time; 0 if none exceeds the known one."""


def enclose(name: str, A: Array, span: float, mu: float, known: float) -> Enclosed:
    """For "smoothing" or "phi". `mu` is at least mu[A], and `known` a value that the function reaches."""
    stiffness = max(0, math.frexp(float(np.linalg.norm(A, 1)) * span)[1])
    with ctx.workprec(192 + 8 * stiffness):
        found = _Bisection(name, balls(A) * span, stiffness + DEEPER, max(mu, 0) * span * SPARE).run(known)
    return found._replace(time=found.time * span)


class _Bisection:
    def __init__(self, name: str, Z: Any, depth: int, growth_rate: float) -> None:
        self._Z, self._smoothing, m, w = Z, name == "smoothing", Z.nrows(), 2.0**-depth
        identity = balls(np.eye(m))
        rows = [a + b for a, b in zip(Z.tolist(), identity.tolist(), strict=True)] + [[0] * 2 * m] * m
        both = (arb_mat(rows) * w).exp().tolist()[:m]
        E, integral = (arb_mat([row[first : first + m] for row in both]) for first in (0, m))
        # By the length w of an interval: the flow over it, and G(w).
        self._flows = {w: Flow(E, None if self._smoothing else integral)}
        self._G, size = {w: above((arb(growth_rate) * w).exp())}, norm_above(E)
        while w < 1:
            flow, G = self._flows[w], self._G[w]
            self._flows[2 * w] = twice = flow.then(flow)
            self._G[2 * w] = above((arb(growth_rate) * 2 * w).exp())
            earlier, size = size, norm_above(twice.E)
            by_ends = max(earlier, size) + w * w / 8 * above(length(Z * (Z * flow.E))) * G
            self._G[2 * w], w = min(self._G[2 * w], SPARE * max(G, min(by_ends, earlier * G))), 2 * w
        self._start = self._point(0.0, Flow(identity, None if self._smoothing else identity * 0))

    def run(self, known: float) -> Enclosed:
        best = end = self._point(1.0, self._flows[1.0])
        heap = [(-self._bound(self._start, end), 0.0, self._start, end)]
        for points in range(MOST_WORK // self._Z.nrows()):
            bound, (_, _, a, b) = -heap[0][0], heap[0]
            w, gap = (b.t - a.t) / 2, max(gap for least, gap in GAPS.items() if points >= least)
            if bound <= max(known, best.value) * (1 + gap) or w not in self._flows or a.t + w - a.t != w:
                break
            middle = self._point(a.t + w, a.flow.then(self._flows[w]))
            best = max(best, middle, key=lambda point: point.value)
            heapq.heapreplace(heap, (-min(bound, self._bound(a, middle)), a.t, a, middle))
            heapq.heappush(heap, (-min(bound, self._bound(middle, b)), middle.t, middle, b))
        return Enclosed(-heap[0][0], best.t, best.value if best.value > known * (1 + GAPS[0]) else 0.0)

    def _point(self, t: float, flow: Flow) -> Point:
        powers = [self._Z * flow.E]
        while self._smoothing and len(powers) < 3:
            powers.append(self._Z * powers[-1])
        value = norm_above(powers[0] * t) if self._smoothing else norm_above(flow.integral / t) if t else 1.0
        return Point(t, flow, value, [above(length(power)) for power in powers])

    def _bound(self, a: Point, b: Point) -> float:
        """(t Z E)'' = 2 Z² E + t Z³ E. For phi1, the integral of E is bounded so, and then divided by t."""
        w, ends = b.t - a.t, max(a.value, b.value)
        if self._smoothing:
            bent = ends + w * w / 8 * (2 * a.powers[1] + b.t * a.powers[2]) * self._G[w]
            bound = min(bent, b.t * a.powers[0] * self._G[w])
        else:
            bound = ends + w / max(8 * a.t / w, 2) * a.powers[0] * self._G[w]
        return math.inf if math.isnan(bound) else SPARE * bound
