"""The law of a sampler that is linear in its normal draws, with no sampling error."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.rounding import SINGLE, is_single
from harness.base.tracebacks import describe
from harness.base.values import Array, real_array, shown
from harness.equation.calls import parameters_of
from harness.equation.start import Gaussian
from harness.errors import BadInput, BadType, Unsupported
from harness.laws.draws import StandIn

MOST_VALUES, MOST_DRAWS = 2**13, 2**17  # the sampler is called once for each draw
LINEAR = 1e-10  # of the values' size: what rounding may leave between a sample and its linear model
TRIED_SIZES = (1.0, 4.0)  # of the normals on which that is checked; the second would meet a clip
NOT_REACHED = (
    "Its normals must come from an argument rng, from numpy.random's functions, or from a generator that it makes by "
    "numpy.random.default_rng or RandomState when it is called. One that was made earlier is out of reach, as are a "
    "function imported by its name and compiled code."
)


class LinearMap(NamedTuple):
    """A sample is mean + z @ factor for standard normals z, and then takes this shape."""

    mean: Array
    factor: Array
    shape: tuple[int, ...]


@usual_errors
def exact_covariance(sampler: Callable[..., Any]) -> Gaussian:
    """The law of what `sampler()` or `sampler(rng)` returns, flattened. It must be linear in its normal draws.

    It is called once for each draw, with a unit vector in place of them. Meanwhile `numpy.random` is replaced, in all
    threads. Raises `Unsupported` if the draws cannot be reached, or the sampler is not linear in them.
    """
    mean, factor, _ = linear_map(sampler)
    return Gaussian(mean, factor.T @ factor)


def linear_map(sampler: Callable[..., Any]) -> LinearMap:
    if not callable(sampler):
        raise BadType(f"the exact covariance needs the sampler itself, a function, got {shown(sampler)}")
    stand_in, takes_rng, rng = StandIn(), parameters_of(sampler).get("rng"), np.random.default_rng(0)

    def call(streams: list[Array]) -> Array:
        stand_in.load(streams)
        try:
            value = sampler(rng=stand_in.default_rng()) if takes_rng else sampler()
        except Exception as error:
            wanted = "sampler must be a function of no arguments, or of one named rng"
            raise BadInput(f"{wanted}, but on zeros and ones for its normals it raised {describe(error)}") from error
        return real_array("the sampler's values", value)

    with stand_in.in_numpy():
        mean, lengths = call([]), stand_in.tape.lengths
        _require_size(mean.size, draws := sum(lengths))

        def change(z: Array) -> Array:
            values = call(np.split(z, np.cumsum(lengths)))
            if values.shape != mean.shape or stand_in.tape.lengths != lengths:
                raise Unsupported("the sampler must draw and return as many numbers in each call, but it does not")
            return np.ravel(values - mean)

        if change(np.zeros(draws)).any():
            raise Unsupported(f"the sampler gives other values on the same normals. {NOT_REACHED}")
        factor = np.array([change(np.eye(1, draws, j)[0]) for j in range(draws)])
        for size in TRIED_SIZES:
            z = size * rng.standard_normal(draws)
            _require_linear(change(z), z @ factor, mean.ravel())
    return LinearMap(mean.ravel(), factor, mean.shape)


def _require_size(values: int, draws: int) -> None:
    if not draws:
        raise Unsupported(f"the sampler drew no normals that could be replaced. {NOT_REACHED}")
    if not 0 < values <= MOST_VALUES or draws > MOST_DRAWS:
        raise Unsupported(
            f"the sampler must make 1 to {MOST_VALUES:,} values from at most {MOST_DRAWS:,} normals, got {values:,} "
            f"from {draws:,}. Let it return one path, of fewer steps."
        )
    require_memory(24 * values * (draws + values), "the exact covariance of so many values")


def _require_linear(found: Array, expected: Array, mean: Array) -> None:
    size = max(np.abs(found).max(), np.abs(expected).max(), np.abs(mean).max())
    rounding = 100 * SINGLE if is_single(found + mean) else LINEAR
    if (miss := np.abs(found - expected).max()) > rounding * size:
        raise Unsupported(
            f"the sampler is not linear in its normal draws: a sample is {miss / size:.1e} of its size away from the "
            "sum of their effects. So it has no exact covariance; test it by sampling."
        )
