"""The channels of B: their law, and how they are integrated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.memory import require_memory
from harness.base.values import Array, Record, frozen, number, real_array, shown, unknown
from harness.equation.kernel import Memory
from harness.errors import BadInput

CALCULI = ("ito", "stratonovich")
CORRELATION_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Channels(Record):
    hurst: Array  # (M,)
    calculus: str | None
    correlation: Array | None
    """(M, M), of the Brownian motions behind them; None if they are independent."""
    memory: Memory
    """The kernels against which they are integrated."""

    @property
    def roughest(self) -> float:
        return float(self.hurst.min())

    @property
    def brownian(self) -> NDArray[np.bool_]:
        return np.asarray(self.hurst == 0.5)

    @property
    def ito(self) -> NDArray[np.bool_]:
        return self.brownian & (self.calculus == "ito")

    @cached_property
    def groups(self) -> dict[float, NDArray[np.intp]]:
        """The channels of each Hurst index."""
        return {hurst: np.flatnonzero(self.hurst == hurst) for hurst in dict.fromkeys(self.hurst.tolist())}

    @property
    def stated(self) -> float | tuple[float, ...]:
        """One number if all channels share it."""
        return self.roughest if len(self.groups) == 1 else tuple(self.hurst.tolist())

    @property
    def lack_areas(self) -> bool:
        """Whether any pair is `without_area`."""
        return len(self.hurst) > 1 and bool(np.sort(self.hurst)[:2].sum() <= 0.5)

    @property
    def without_area(self) -> NDArray[np.bool_]:
        """(M, M): the pairs whose area has no limit along piecewise linear noise."""
        require_memory(10 * len(self.hurst) ** 2, f"the pairs of {len(self.hurst)} channels")
        return np.asarray((self.hurst[:, None] + self.hurst <= 0.5) & ~np.eye(len(self.hurst), dtype=bool))

    @property
    def correlations(self) -> Array:
        return np.eye(len(self.hurst)) if self.correlation is None else self.correlation

    @property
    def crossed(self) -> NDArray[np.bool_]:
        """(M, M), or (1, 1) if all are independent: the pairs that are correlated and differ in H."""
        if self.correlation is None:
            return np.zeros((1, 1), bool)
        return np.asarray((self.correlation != 0) & (self.hurst[:, None] != self.hurst))

    def covariation(self, chosen: NDArray[np.bool_]) -> Array:
        """(M, M): E ΔB_i ΔB_j on a unit step, for those of the chosen channels that share their H; else 0."""
        require_memory(24 * len(self.hurst) ** 2, f"the pairs of {len(self.hurst)} channels")
        if self.correlation is None:
            return np.diag(chosen.astype(float))
        return np.asarray(self.correlation * ~self.crossed * np.outer(chosen, chosen))

    def mixed(self, independent: Array, chosen: NDArray[np.bool_] | None = None) -> Array:
        """Gives independent channels, on the last axis, the correlation of those that share their H."""
        if self.correlation is None:
            return independent if chosen is None else independent * chosen
        variances, axes = np.linalg.eigh(self.covariation(np.ones(len(self.hurst), bool) if chosen is None else chosen))
        root = axes * np.sqrt(np.where(variances > CORRELATION_ROUNDING, variances, 0)) @ axes.T
        return np.asarray(independent.reshape(-1, len(root)) @ root).reshape(independent.shape)


def as_channels(hurst: Any, calculus: Any, correlation: Any, memory: Memory, M: int, *, multiplied: bool) -> Channels:
    given = real_array("hurst", hurst)
    if given.shape not in ((), (M,)):
        raise BadInput(f"hurst must be one number, or one for each of the M = {M} channels, got shape {given.shape}")
    for value in np.unique(given):
        number("hurst", value, 0, 1)
    if calculus is not None and not (isinstance(calculus, str) and calculus in CALCULI):
        raise unknown("calculus", calculus, CALCULI)
    if memory:
        _require_integrals(memory, given * np.ones(M), calculus, multiplied=multiplied)
        calculus = "ito" if multiplied else calculus
    channels = Channels(frozen(given * np.ones(M)), calculus, _as_correlation(correlation, M), memory)
    if multiplied and calculus is None and channels.brownian.any():
        raise BadInput(
            'calculus must be "ito" or "stratonovich" where g is given and a channel has H = 1/2, got None. '
            "The two have different solutions, so there is no default."
        )
    return channels


def _require_integrals(memory: Memory, hurst: Array, calculus: str | None, *, multiplied: bool) -> None:
    """Those of each kernel against each channel."""
    alpha = min(kernel.alpha for kernel in memory.kernels)
    if multiplied and (hurst != 0.5).any():
        raise BadInput(
            f"with a kernel and a g, all channels must be Brownian, got hurst = {hurst[hurst != 0.5][0]:g}: the "
            "integral is Itô's, which fBm does not have. In rough volatility, give hurst=0.5 and Kernel(H + 1/2)."
        )
    if multiplied and calculus == "stratonovich":
        raise BadInput(
            'with a kernel and a g, calculus must be "ito": Stratonovich\'s integral would add a term in K(0), which '
            "is infinite for alpha < 1"
        )
    if alpha + hurst.min() <= 1:
        hint = " In rough volatility, alpha is H + 1/2, and hurst is 0.5." if min(alpha, hurst.min()) < 0.5 else ""
        raise BadInput(
            f"alpha + H must be above 1, got alpha = {alpha:g} and H = {hurst.min():g}: else the integral of the "
            f"kernel against the noise has infinite variance.{hint}"
        )


def _as_correlation(given: Any, M: int) -> Array | None:
    if given is None:
        return None
    matrix = real_array("correlation", given)
    if matrix.shape != (M, M):
        hint = ", such as [[1, rho], [rho, 1]]" * (M == 2)
        raise BadInput(f"correlation must be a matrix (M, M) = {(M, M)}{hint}, got shape {matrix.shape}")
    if np.abs(matrix - matrix.T).max() > CORRELATION_ROUNDING:
        raise BadInput("correlation must be symmetric: give the matrix itself, and not its Cholesky factor")
    if np.abs(np.diag(matrix) - 1).max() > CORRELATION_ROUNDING:
        raise BadInput(f"correlation must have ones on its diagonal, got {shown(np.diag(matrix).tolist())}")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -M * CORRELATION_ROUNDING:
        raise BadInput(
            f"correlation must be positive semidefinite, or no noise has it, got an eigenvalue of {lowest:.3g}"
            + ": an entry lies outside [-1, 1]" * bool(np.abs(matrix).max() > 1 + CORRELATION_ROUNDING)
        )
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    return frozen(matrix) if np.count_nonzero(matrix) > M else None


def hurst_text(hurst: float | tuple[float, ...]) -> str:
    if not isinstance(hurst, tuple):
        return f"{hurst:g}"
    return f"({', '.join(f'{each:g}' for each in hurst)})" if len(hurst) <= 6 else f"{min(hurst):g} to {max(hurst):g}"
