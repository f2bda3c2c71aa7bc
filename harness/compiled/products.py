"""Products of small matrices, for compiled loops. BLAS first copies both factors, and takes a third longer here."""

import numpy as np

from harness.base.values import Array
from harness.compiled.building import compiled
from harness.compiled.lanes import LANES, aligned, load, repeated, store


def padded(matrix: Array) -> Array:
    """With columns of zeros up to a multiple of LANES, as `product` needs its right factor."""
    return aligned(np.pad(matrix, [(0, 0)] * (matrix.ndim - 1) + [(0, -matrix.shape[-1] % LANES)]))


@compiled
def product(left: Array, right: Array, out: Array) -> None:
    """out = left[:, : len(right)] @ right. The sums of four rows stay in registers."""
    rows, columns = out.shape
    if columns % LANES or right.shape[1] != columns or len(left) != rows or left.shape[1] < len(right):
        raise ValueError("the shapes of a product do not fit")
    for j in range(0, columns, LANES):
        for a in range(0, rows, 4):
            b, c, d = min(a + 1, rows - 1), min(a + 2, rows - 1), min(a + 3, rows - 1)
            A = B = C = D = repeated(0.0)
            for k in range(len(right)):
                row = load(right, k, j)
                A = A + repeated(left[a, k]) * row
                B = B + repeated(left[b, k]) * row
                C = C + repeated(left[c, k]) * row
                D = D + repeated(left[d, k]) * row
            store(out, a, j, A)
            store(out, b, j, B)
            store(out, c, j, C)
            store(out, d, j, D)
