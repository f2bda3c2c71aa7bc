"""Marsaglia and Tsang's ziggurat on the generator SFC64, as one compiled loop that keeps its state in registers.

Of each 64 bits, the lowest 8 pick a layer, the next the sign, and the following 52 the place along the layer.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from harness.base.values import Array
from harness.compiled.building import compiled, inlined

LAYERS, PLACES = 256, 2**52
CHECKED = 2**16  # draws, enough to reach every layer and the tail
U = np.uint64


def agrees_with_plain_code() -> bool:
    """Bit for bit. A later NumPy may draw in another way."""
    rng, drawn = np.random.Generator(np.random.SFC64(0)), np.empty((CHECKED, 2))
    compiled_loop()(state_of(rng), drawn, np.ones(1))
    return np.array_equal(drawn, rng.standard_normal(drawn.shape))


def state_of(rng: np.random.Generator) -> Any:
    return np.array(rng.bit_generator.state["state"]["state"], dtype=np.uint64)


@cache
def compiled_loop() -> Callable[[Any, Array, Array], None]:
    """A function (state, out, scale), as `Normals.fill` needs it."""
    edges = PLACES * (widths := _widths())
    inner = (PLACES * np.array([edges[-1], 0, *edges[1:-1]]) / edges).astype(np.int64)
    return partial(_loop, np.concatenate([widths, -widths]), inner, np.array([1, *np.exp(-(edges[1:] ** 2) / 2)]))


def _widths() -> Array:
    """NumPy's own layers: its draws from states that give the place 1 on each."""
    bits, widths = np.random.SFC64(0), []
    for layer in range(LAYERS):
        bits.state = {**bits.state, "state": {"state": np.array([2 * LAYERS + layer, 0, 0, 0], dtype=U)}}
        widths.append(np.random.Generator(bits).standard_normal())
    return np.array(widths)


@inlined
def _next(state: Any) -> Any:
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (b ^ (b >> U(11)), c + (c << U(3)), ((c << U(24)) | (c >> U(40))) + bits, counter + U(1))


@inlined
def _uniform(state: Any) -> Any:
    bits, state = _next(state)
    return np.int64(bits >> U(11)) * 2.0**-53, state


@compiled
def _loop(widths: Array, inner: Any, heights: Array, kept: Any, out: Array, scale: Array) -> None:
    state, edge = (kept[0], kept[1], kept[2], kept[3]), PLACES * widths[LAYERS - 1]
    flat, k = out.reshape(-1), U(0)
    while k < U(flat.size):
        while k < U(flat.size):  # 98 draws in 100; with no call in it, this loop stays in registers
            bits, state = _next(state)
            layer, place = bits & U(LAYERS - 1), np.int64((bits >> U(9)) & U(PLACES - 1))
            flat[k] = place * widths[bits & U(2 * LAYERS - 1)]
            if place >= inner[layer]:
                break
            k += U(1)
        else:
            break
        u, state = _uniform(state)
        if layer == 0:  # the tail
            v, state = _uniform(state)
            while -2 * math.log1p(-v) <= (math.log1p(-u) * (1 / edge)) ** 2:
                u, state = _uniform(state)
                v, state = _uniform(state)
            flat[k] = (edge - math.log1p(-u) * (1 / edge)) * (-1 if place >> 8 & 1 else 1)
            k += U(1)
        else:  # as a sum, since a branch on it would be guessed wrongly half the time
            k += U(heights[layer] + u * (heights[layer - U(1)] - heights[layer]) < math.exp(-flat[k] * flat[k] / 2))
    kept[0], kept[1], kept[2], kept[3] = state
    for row in out if len(scale) > 1 or scale[0] != 1 else out[:0]:
        for j in range(len(scale)):
            row[2 * j] *= scale[j]
            row[2 * j + 1] *= scale[j]
