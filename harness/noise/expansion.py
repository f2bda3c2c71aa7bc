"""One step's convolutions in terms of a few integrals X = h^-H ∫ basis dB^H of each channel.

A table of the kernels of all components and channels has m M rows. Two ways avoid it where that is many.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg

from harness.base.memory import require_memory
from harness.base.values import Array
from harness.equation.bases import Axes, Eigenbasis
from harness.equation.operator import Modes
from harness.equation.spectral import USE_SPECTRAL, Matrix, Spectral
from harness.noise import legendre
from harness.noise.covariance import Basis
from harness.noise.kernels import Table, exponential_action, spanning, tabulate

SKETCH = 8  # mixtures of the channels; that all show a kernel a tenth of its size has the chance 1e-7
CONDITION = 16  # arrays of the size of b, beside the result, in `by_nodes`


@dataclass(frozen=True)
class Expansion:
    """ΔB = X @ increment. The convolutions under all generators, side by side, are X.ravel() @ matrix(profile,
    channels), which is (channels·R, generators·m); for modes, that is in their basis."""

    basis: Basis
    increment: Array
    matrix: Callable[[int, slice], Array]

    def add(self, X: Array, profile: int, channels: slice, out: Array) -> None:
        """To out (..., generators·m), from X (..., channels, R)."""
        out += (X.reshape(-1, X.shape[-2] * X.shape[-1]) @ self.matrix(profile, channels)).reshape(out.shape)


class _EachItsOwn(Expansion):
    """Channel j drives mode j alone, and the matrix is (generators, channels, R)."""

    def add(self, X: Array, profile: int, channels: slice, out: Array) -> None:
        matrices = self.matrix(profile, channels)
        m = out.shape[-1] // len(matrices)
        for i, c in enumerate(matrices):
            out[..., i * m : (i + 1) * m][..., channels] += np.einsum("...jr,jr->...j", X, c)


def by_table(generators: Sequence[Array] | Modes, profiles: Array, h: float, hurst: float) -> Expansion:
    """For e^{G h y} b(y), with each generator G and each profile b, given as (profiles, degrees, m, M)."""
    table = _table(generators, profiles, h, hurst)
    functions = spanning(table)
    matrices = (table.rows @ functions.T).transpose(0, 2, 3, 1) * h**hurst
    return _expansion(table, functions, h**hurst, partial(_rows, np.ascontiguousarray(matrices)))


def by_nodes(generators: Sequence[Array], profiles: Array, h: float, hurst: float) -> Expansion:
    """For a constant b with many channels. A few mixtures of them show which functions span the kernels, and R
    values of y, at which those functions differ most, then fix each kernel."""
    b = profiles[0, 0]
    sizes = np.abs(b).max(axis=0)
    mixed = b / np.where(sizes > 0, sizes, 1) @ np.random.default_rng(0).standard_normal((b.shape[1], SKETCH))
    functions = spanning(table := _table(generators, mixed[None, None], h, hurst))
    R, at_nodes = len(functions), legendre.polynomials(legendre.gauss_nodes(legendre.TERMS)).T
    values = (functions.reshape(R, -1, legendre.TERMS) @ at_nodes).reshape(R, -1)
    chosen = scipy.linalg.qr(values, mode="r", pivoting=True)[1][:R]
    what = f"the kernels of {len(b)} components and {b.shape[1]} channels"
    require_memory(8 * b.size * (3 * R * len(generators) + CONDITION), what, USE_SPECTRAL)
    kernels = [exponential_action(G * h, table.nodes[chosen], b.T[None]) for G in generators]
    to_functions = h**hurst * np.linalg.inv(values[:, chosen] / table.weights[chosen]).T
    matrices = to_functions @ np.concatenate(kernels, axis=-1).swapaxes(0, 1)
    return _expansion(table, functions, h**hurst, partial(_rows, matrices[None]))


def by_modes(modes: Modes, b: Matrix | None, profiles: Array, h: float, hurst: float) -> Expansion:
    """For e^{Λ h y} times a diagonal, given as (profiles, degrees, m, 1); and then times Q^T b, if b is given."""
    rates = modes.rates

    def kernel(y: Array) -> Array:
        require_memory(64 * len(profiles) * rates.size * len(y), f"the kernels of {rates.shape[1]} modes")
        weights = np.einsum("yd,pdm->pmy", legendre.polynomials(y, profiles.shape[1]), profiles[..., 0])
        return np.asarray(weights[:, None] * np.exp(h * rates[..., None] * y))

    functions = spanning(table := tabulate(kernel, h * np.abs(rates).max(), hurst))
    c = table.rows @ functions.T * h**hurst
    if b is None:
        return _expansion(table, functions, h**hurst, lambda profile, channels: c[profile, :, channels], _EachItsOwn)

    def matrix(profile: int, channels: slice) -> Array:
        return np.reshape(np.einsum("jm,gmr->jrgm", _columns(b, channels, modes.basis), c[profile]), (-1, rates.size))

    return _expansion(table, functions, h**hurst, matrix)


def _columns(b: Matrix, channels: slice, basis: Eigenbasis) -> Array:
    """Of Q^T b, as rows."""
    if not isinstance(b, Spectral):
        return basis.into(b.T[channels])
    first, last, _ = channels.indices(b.shape[1])
    return basis.into(np.asarray(np.eye(last - first, b.shape[1], first) @ b))


def in_basis(modes: Modes, b: Matrix) -> tuple[Modes, Matrix]:
    """For `by_modes`: an array b is turned once, not for each path."""
    return (modes, b) if isinstance(b, Spectral) else (Modes(modes.rates, Axes()), modes.basis.into(b.T).T)


def _expansion(
    table: Table, functions: Array, size: float, matrix: Callable[[int, slice], Array], kind: type = Expansion
) -> Expansion:
    made: Expansion = kind(table.basis(functions[None]), size * functions @ table.constant, matrix)
    return made


def _rows(matrices: Array, profile: int, channels: slice) -> Array:
    return np.asarray(matrices[profile, channels].reshape(-1, matrices.shape[-1]))


def _table(generators: Sequence[Array] | Modes, profiles: Array, h: float, hurst: float) -> Table:
    count, degrees, m, M = profiles.shape
    rates = generators.rates if isinstance(generators, Modes) else None

    def kernel(y: Array) -> Array:
        size = 64 * len(y) * count * m * M * len(generators if rates is None else rates)
        require_memory(size, f"the kernels of {m} components and {M} channels", USE_SPECTRAL)
        b = np.einsum("yd,pdim->ypmi", legendre.polynomials(y, degrees), profiles).reshape(len(y), -1, m)
        if isinstance(generators, Modes):
            values = [generators.basis.into(b) * np.exp(np.outer(h * y, each))[:, None] for each in generators.rates]
        else:
            values = [exponential_action(G * h, y, b) for G in generators]
        return np.concatenate(values, axis=-1).reshape(len(y), count, M, -1).transpose(1, 3, 2, 0)

    norms = [np.linalg.norm(G, 1) for G in generators] if rates is None else np.abs(rates)  # type: ignore[arg-type]
    return tabulate(kernel, h * float(np.max(norms)), hurst)
