"""E[(∫ g dB^H)(∫ k dB^H)] for piecewise Chebyshev series g and k, by quadrature in time."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy.special
from numpy.polynomial import chebyshev, legendre

from harness.base.values import Array

TERMS = 20  # Chebyshev polynomials on each panel
NODES, WEIGHTS = legendre.leggauss(24)  # on [-1, 1]; exact to rounding half a length from a singularity
GRADING = 3  # ratio of neighbouring cuts, so that each piece is half its length from the singularity
CORNER = 1e-13  # share of a panel, at the point where two touch, over which a polynomial counts as constant
MIRROR = (-1.0) ** np.arange(TERMS)
FAR_NODES = (chebyshev.chebpts1(TERMS) + 1) / 2  # a step away, |u-v|^{2H-2} is a polynomial on these


def basis(x: Array) -> Array:
    """T_i on [0, 1], with i on a new last axis."""
    return np.asarray(chebyshev.chebvander(2 * x - 1, TERMS - 1))


def density(distance: Array, hurst: float) -> Array:
    """E[dB(u) dB(v)]/(du dv) at |u - v| > 0."""
    return np.asarray(hurst * (2 * hurst - 1) * distance ** (2 * hurst - 2))


def composite(edges: Array) -> tuple[Array, Array]:
    """Gauss nodes and weights, (panels, 24)."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (NODES + 1), half * WEIGHTS


@lru_cache(maxsize=16)
def same_panel(hurst: float) -> Array:
    """H O(0) + H(2H-1) ∫ τ^{2H-2} (O(τ) - O(0)) dτ, with O the symmetrised overlap of T_i and T_j at shift τ."""

    def overlap(shift: float) -> Array:
        (v,), (w,) = composite(np.array([0, 1 - shift]))
        one_way = basis(v + shift).T * w @ basis(v)
        return np.asarray(one_way + one_way.T)

    # The quotient is interpolated: for small H the Jacobi nodes come too close to 0 to divide by them.
    points = chebyshev.chebpts1(2 * TERMS)
    quotient = [((overlap(shift) - overlap(0)) / shift).ravel() for shift in (points + 1) / 2]
    nodes, weights = scipy.special.roots_jacobi(TERMS, 0, 2 * hurst - 1)
    integral = chebyshev.chebval(nodes, chebyshev.chebfit(points, quotient, 2 * TERMS - 1)) @ weights / 4**hurst
    return np.asarray(hurst * overlap(0) + hurst * (2 * hurst - 1) * integral.reshape(TERMS, TERMS))


@lru_cache(maxsize=4096)
def two_panels(first: float, gap: float, second: float, hurst: float) -> Array:
    """For panels of these lengths, the second `gap` beyond the first: rules graded toward the gap."""
    finest = gap or CORNER * min(first, second)

    def rule(length: float) -> tuple[Array, Array]:
        cuts = finest * float(GRADING) ** np.arange(np.log(length / finest) / np.log(GRADING))
        x, w = (part.ravel() for part in composite(np.array([0, *cuts[cuts < length], length])))
        return x, basis(x / length) * w[:, None]

    (x, left), (y, right) = rule(first), rule(second)
    kernel = density(gap + x[:, None] + y, hurst)
    if not gap:
        kernel[: len(NODES), : len(NODES)] = (2 ** (2 * hurst - 1) - 1) * finest ** (2 * hurst - 2)
    return np.asarray((left * MIRROR).T @ kernel @ right)


@lru_cache(maxsize=4)
def same_step(edges: tuple[float, ...], hurst: float) -> Array:
    """The inner products of all T_i on all panels of a step."""
    panels = list(pairwise(edges))
    blocks = [[np.zeros((TERMS, TERMS))] * len(panels) for _ in panels]
    for i, (a, b) in enumerate(panels):
        blocks[i][i] = (b - a) ** (2 * hurst) * same_panel(hurst)
        for j, (c, d) in enumerate(panels[i + 1 :], start=i + 1):
            blocks[i][j] = two_panels(b - a, c - b, d - c, hurst)
            blocks[j][i] = blocks[i][j].T
    return np.block(blocks)


@lru_cache(maxsize=4)
def two_steps(late: tuple[float, ...], gap: float, early: tuple[float, ...], hurst: float) -> Array:
    """Those between two steps, the later one's panels on the rows. Edges count back from a step's end."""
    return np.block(
        [
            [two_panels(b - a, (late[-1] - b) + gap + c, d - c, hurst) for c, d in pairwise(early)]
            for a, b in pairwise(late)
        ]
    )


@lru_cache(maxsize=4)
def far_weights(edges: tuple[float, ...]) -> Array:
    """(TERMS, panels·TERMS): from coefficients to point masses at FAR_NODES with the same moments."""
    y, w = composite(np.array(edges))
    lagrange = basis(y / edges[-1]) @ np.linalg.inv(basis(FAR_NODES))
    return np.asarray(np.einsum("pnq,pn,ni->qpi", lagrange, w, basis((NODES + 1) / 2)).reshape(TERMS, -1))
