"""Orthonormal Legendre polynomials p_i on [0, 1], and their integrals in closed form."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from harness.base.values import Array, frozen

TERMS = 20  # polynomials on each panel
CLOSED_FORM_FROM = 200  # below it the closed form of the transform cancels; 64 Gauss nodes are exact there


def polynomials(x: Array, terms: int = TERMS) -> Array:
    """p_i(x), with i on a new last axis."""
    return np.asarray(legendre.legvander(2 * x - 1, terms - 1) * np.sqrt(2 * np.arange(terms) + 1))


@cache
def gauss_nodes(size: int) -> Array:
    """On [0, 1]."""
    return frozen((legendre.leggauss(size)[0] + 1) / 2)


@cache
def projection(size: int = TERMS) -> Array:
    """(size, TERMS): from values at `size` Gauss nodes to coefficients."""
    return frozen(np.linalg.inv(polynomials(gauss_nodes(size), size)).T[:, :TERMS].astype(float))


def laplace(s: Array) -> Array:
    """The integral of p_i(x) e^{-sx} over [0, 1], as (TERMS, len(s))."""
    small = s < CLOSED_FORM_FROM
    transform = np.empty((TERMS, len(s)))
    transform[:, small] = projection(64).T @ np.exp(-np.outer(gauss_nodes(64), s[small]))
    transform[:, ~small] = _derivatives_at_zero() @ np.vander(1 / s[~small], TERMS + 1, True).T[1:]
    return transform


@cache
def _derivatives_at_zero() -> Array:
    """Entry (i, k) is the k-th derivative of p_i at 0."""
    rows = [[(-1) ** (i + k) * math.comb(i + k, k) * math.perm(i, k) for k in range(TERMS)] for i in range(TERMS)]
    return frozen(np.array(rows, dtype=float) * np.sqrt(2 * np.arange(TERMS) + 1)[:, None])


@lru_cache(maxsize=32)
def gram(hurst: float) -> Array:
    """E[(integral of p_i dB^H)(integral of p_j dB^H)] over [0, 1].

    With the overlap O(τ) = ∫ (p_i(v+τ) p_j(v) + p_j(v+τ) p_i(v)) dv this is -H ∫ O'(τ) τ^{2H-1} dτ, for
    every H. O' is a polynomial, and ∫ τ^β P_k = β(β-1)...(β-k+1) / ((β+1)...(β+k+1)).
    """
    k = np.arange(1, 2 * TERMS)
    moments = np.cumprod([0.5, *((2 * hurst - k) / (2 * hurst + k))])
    return frozen(-_overlap_slope() @ (moments * np.sqrt(2 * np.arange(2 * TERMS) + 1)))


@cache
def _overlap_slope() -> Array:
    """The coefficients of O', as (TERMS, TERMS, 2 TERMS), from exact integers.

    In floats they would carry errors of 1e-13, which near H = 1 is more than the smallest eigenvalue.
    """
    size, fact = 2 * TERMS, math.factorial
    to_powers = np.array(
        [[(-1) ** (i + a) * math.comb(i, a) * math.comb(i + a, a) for a in range(size)] for i in range(size)],
        dtype=object,
    )
    # With x = 1 - τ the overlap is a convolution, and that of v^a and v^b has the slope a! b! x^(a+b)/(a+b)!.
    scaled = to_powers[:TERMS, :TERMS] * np.array([fact(a) for a in range(TERMS)], dtype=object)
    common = fact(size) * fact(2 * size)
    against_P = np.array(  # common/c! times the integral of x^c P_k(1 - x)
        [[(-1) ** k * common * math.perm(c, k) // fact(c + k + 1) for k in range(size)] for c in range(size - 1)],
        dtype=object,
    )
    slope = np.zeros((TERMS, TERMS, size))
    for i in range(TERMS):
        for j in range(i % 2, i + 1, 2):  # for odd i + j the two halves of O cancel
            exact = -2 * (-1) ** i * np.convolve(scaled[i], scaled[j]) @ against_P
            slope[i, j] = slope[j, i] = exact / common * math.sqrt((2 * i + 1) * (2 * j + 1))
    return frozen(slope * np.sqrt(2 * np.arange(size) + 1))
