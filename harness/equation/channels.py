"""The channels of B: their Hurst indices, and how the Brownian ones are integrated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.memory import require_memory
from harness.base.values import Array, Record, frozen, number, real_array, unknown
from harness.errors import BadInput

CALCULI = ("ito", "stratonovich")


@dataclass(frozen=True, eq=False)
class Channels(Record):
    hurst: Array  # (M,)
    calculus: str | None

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
    def without_area(self) -> NDArray[np.bool_]:
        """(M, M): the pairs whose area has no limit along piecewise linear noise."""
        require_memory(10 * len(self.hurst) ** 2, f"the pairs of {len(self.hurst)} channels")
        return np.asarray((self.hurst[:, None] + self.hurst <= 0.5) & ~np.eye(len(self.hurst), dtype=bool))


def as_channels(hurst: Any, calculus: Any, M: int, *, multiplied: bool) -> Channels:
    given = real_array("hurst", hurst)
    if given.shape not in ((), (M,)):
        raise BadInput(f"hurst must be one number, or one for each of the M = {M} channels, got shape {given.shape}")
    for value in np.unique(given):
        number("hurst", value, 0, 1)
    if calculus is not None and not (isinstance(calculus, str) and calculus in CALCULI):
        raise unknown("calculus", calculus, CALCULI)
    channels = Channels(frozen(given * np.ones(M)), calculus)
    if multiplied and calculus is None and channels.brownian.any():
        raise BadInput(
            'calculus must be "ito" or "stratonovich" where g is given and a channel has H = 1/2, got None. '
            "The two have different solutions, so there is no default."
        )
    return channels


def hurst_text(hurst: float | tuple[float, ...]) -> str:
    if not isinstance(hurst, tuple):
        return f"{hurst:g}"
    return f"({', '.join(f'{each:g}' for each in hurst)})" if len(hurst) <= 6 else f"{min(hurst):g} to {max(hurst):g}"
