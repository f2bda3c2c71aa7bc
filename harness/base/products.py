"""Products of small matrices, for compiled loops. BLAS first copies both factors, and takes a third longer here."""

from typing import Any

import numpy as np

from harness.base.compiling import compiled
from harness.base.lanes import LANES, aligned, load, repeated, store
from harness.base.values import Array


def padded(matrix: Array) -> Array:
    """With columns of zeros up to a multiple of LANES, as `product` needs its right factor."""
    return aligned(np.pad(matrix, [(0, 0)] * (matrix.ndim - 1) + [(0, -matrix.shape[-1] % LANES)]))


@compiled
def product(left: Array, right: Array, out: Array, picked: Any = None) -> None:
    """out = left[:, picked] @ right; by default of its first columns. The sums of four rows stay in registers."""
    rows, columns = out.shape
    if columns % LANES or right.shape[1] != columns or len(left) != rows or left.shape[1] < len(right):
        raise ValueError("the shapes of a product do not fit")
    if picked is not None and len(picked) != len(right):
        raise ValueError("the columns picked for a product do not fit")
    for j in range(0, columns, LANES):
        for a in range(0, rows, 4):
            b, c, d = min(a + 1, rows - 1), min(a + 2, rows - 1), min(a + 3, rows - 1)
            A = B = C = D = repeated(0.0)
            for k in range(len(right)):
                row, i = load(right, k, j), k if picked is None else picked[k]
                A = A + repeated(left[a, i]) * row
                B = B + repeated(left[b, i]) * row
                C = C + repeated(left[c, i]) * row
                D = D + repeated(left[d, i]) * row
            store(out, a, j, A)
            store(out, b, j, B)
            store(out, c, j, C)
            store(out, d, j, D)
