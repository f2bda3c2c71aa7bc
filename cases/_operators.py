"""Finite differences on m inner points of (0, 1), with zero boundary values."""

import numpy as np
from numpy.typing import NDArray


def laplacian(m: int) -> NDArray[np.float64]:
    return (m + 1) ** 2 * (np.eye(m, k=-1) - 2 * np.eye(m) + np.eye(m, k=1))


def gradient(m: int) -> NDArray[np.float64]:
    return (m + 1) / 2 * (np.eye(m, k=1) - np.eye(m, k=-1))


def sine(m: int, frequency: int = 1) -> NDArray[np.float64]:
    """An eigenvector of the Laplacian, of length 1."""
    return np.asarray(np.sqrt(2 / (m + 1)) * np.sin(frequency * np.pi * np.arange(1, m + 1) / (m + 1)))


def laplacian_eigenvalues(m: int) -> NDArray[np.float64]:
    """Those of `sine(m, 1)` to `sine(m, m)`."""
    return np.asarray(-np.square(2 * (m + 1) * np.sin(np.pi * np.arange(1, m + 1) / (2 * (m + 1)))))
