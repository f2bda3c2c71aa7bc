"""The compiled product of small matrices."""

import numpy as np
import pytest

from harness.compiled.products import padded, product


@pytest.mark.parametrize(("rows", "inner", "columns"), [(1, 1, 1), (3, 5, 8), (4, 50, 50), (37, 69, 33)])
def test_the_product_of_whole_numbers_is_exact(rows, inner, columns):
    rng = np.random.default_rng(0)
    left, right = rng.integers(-99, 99, (rows, inner + 2)), rng.integers(-99, 99, (inner, columns))
    factor = padded(1.0 * right)
    product(1.0 * left, factor, (room := np.zeros((rows + 1, factor.shape[1])))[:-1])
    np.testing.assert_array_equal(room[:-1, :columns], left[:, :inner] @ right)
    assert not room[-1].any()


@pytest.mark.parametrize(
    "shapes",
    [[(2, 3), (3, 17), (2, 17)], [(2, 3), (3, 16), (2, 32)], [(2, 3), (3, 16), (3, 16)], [(2, 3), (4, 16), (2, 16)]],
)
def test_a_product_that_does_not_fit_is_refused(shapes):
    with pytest.raises(ValueError, match="do not fit"):
        product(*map(np.ones, shapes))
