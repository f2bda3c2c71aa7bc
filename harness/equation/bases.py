"""Orthonormal bases Q. Each acts on the last axis of an array."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.fft

from harness.base.values import Array
from harness.equation.sine import sine_transform

SMALL_MATRIX = 256  # rows, up to which BLAS does not copy the matrix itself
SHORT_AXIS = 128  # points, up to which a product with the matrix of their sines is fastest


@dataclass(frozen=True)
class Axes:
    """Q = Id."""

    def into(self, u: Array) -> Array:
        """Q^T u."""
        return u

    def back(self, w: Array) -> Array:
        """Q w."""
        return w

    def diagonal(self, values: Array) -> Array:
        """That of Q diag(values) Q^T."""
        return values


@dataclass(frozen=True)
class Sines:
    """Products of sines on a grid of this shape, whose points are listed with the last axis running fastest."""

    shape: tuple[int, ...]

    def into(self, u: Array) -> Array:
        x = u.reshape(-1, *self.shape)
        if x.ndim == 2:
            return sine_transform(x.shape[1])(x).reshape(u.shape)
        for size in reversed(self.shape):  # each axis is the last in turn
            x = np.moveaxis(_along_an_axis(size)(x.reshape(-1, size)).reshape(x.shape), -1, 1)
        return x.reshape(u.shape)

    back = into

    def diagonal(self, values: Array) -> Array:
        """By 2 sin² x = 1 - cos 2x."""
        x = values.reshape(self.shape)
        for size in reversed(self.shape):
            cosines = scipy.fft.fft(np.insert(x, 0, 0, axis=-1)).real
            x = np.moveaxis((cosines[..., :1] - cosines[..., 1:]) / (size + 1), -1, 0)
        return x.ravel()


@dataclass(frozen=True, eq=False)
class Columns:
    """Those of an orthogonal matrix."""

    Q: Array

    def into(self, u: Array) -> Array:
        return _times(u, self.Q)

    def back(self, w: Array) -> Array:
        return _times(w, self._transposed)

    @cached_property
    def _transposed(self) -> Array:
        """BLAS multiplies a few rows with a copy in half the time that it takes with a view."""
        return np.ascontiguousarray(self.Q.T) if len(self.Q) <= SMALL_MATRIX else self.Q.T

    def diagonal(self, values: Array) -> Array:
        return np.asarray(np.square(self.Q) @ values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Columns) and (self.Q is other.Q or np.array_equal(self.Q, other.Q))


@lru_cache(maxsize=8)
def _along_an_axis(size: int) -> Callable[[Array], Array]:
    transform = sine_transform(size)
    return transform(np.eye(size)).__rmatmul__ if size <= SHORT_AXIS else transform


def _times(u: Array, matrix: Array) -> Array:
    """As one product, where that needs no copy."""
    return (u.reshape(-1, len(matrix)) @ matrix).reshape(u.shape) if u.flags.c_contiguous else u @ matrix


Eigenbasis = Axes | Sines | Columns
