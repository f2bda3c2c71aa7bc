import copy
import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness import BadInput, Gaussian, Linear, Problem

A = np.array([[-2.0, 1.0], [0.0, -3.0]])


def path(**changes):
    return harness.solve(Problem(**{"A": A, "f": np.sin, "u0": [1.0, 0.0], "hurst": 0.7, **changes}), 8, seed=1).u


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "changes",
    [
        lambda: {"u0": [1, 0]},
        lambda: {"u0": np.array([1, 0], dtype=np.uint8)},
        lambda: {"u0": [Fraction(1), Fraction(0)]},
        lambda: {"A": A.astype(np.float32)},
        lambda: {"A": A.astype(int).tolist()},
        lambda: {"A": np.matrix(A)},
        lambda: {"A": np.asfortranarray(A)},
        lambda: {"A": scipy.sparse.csr_matrix(A)},
        lambda: {"A": scipy.sparse.coo_array(A), "b": scipy.sparse.eye(2)},
        lambda: {"f": lambda u: np.sin(u).tolist()},
        lambda: {"f": lambda u: np.matrix(np.sin(u))},
        lambda: {"f": lambda u: np.sin(u, out=u)},
    ],
)
def test_other_spellings_give_the_same_bits(changes):
    np.testing.assert_array_equal(path(**changes()), path())


@pytest.mark.parametrize(
    ("b", "expected"),
    [(2, [[2, 0], [0, 2]]), ([1, 2], [[1], [2]]), ([[1, 2, 3], [4, 5, 6]],) * 2, (lambda t: [t, 1], [[0.5], [1]])],
)
def test_b_is_always_a_matrix(b, expected):
    np.testing.assert_array_equal(Problem(A=A, b=b, hurst=0.7).b(0.5), expected)


@pytest.mark.parametrize(
    ("f", "expected"), [(None, [0, 0]), (Linear(2, 1), [3, 5]), (Linear([[0, 1], [0, 0]], [1, 2]), [3, 2])]
)
def test_f_can_always_be_called(f, expected):
    np.testing.assert_array_equal(Problem(A=A, f=f, hurst=0.7).f(np.array([[1, 2]])), [expected])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[np.nan, 0], [0, 1]]}, r"A must be finite, got nan at \[0, 0\]"),
        ({"A": [[1j, 0], [0, 1]]}, "A must be real, got complex"),
        ({"A": [1, 2]}, r"A must be .* square .* got shape \(2,\)"),
        ({"A": [[1, 2], [3]]}, "A must be a regular array"),
        ({"A": "stiff"}, "A must be real numbers, got 'stiff'"),
        ({"A": -1e200 * np.eye(2)}, "A times .* must be below"),
        ({"A": np.ma.masked_equal(A, 0)}, "A must have no masked"),
        (
            {"A": scipy.sparse.coo_array((10**7, 10**7))},
            "A as a dense array, at m = 10000000, would need about 9,600,000 GB.*Spectral",
        ),
        ({"b": np.inf}, "b must be finite, got inf"),
        ({"b": [1, 2, 3]}, r"b must .* m = 2, got shape \(3,\)"),
        ({"b": lambda t: None}, r"b\(0.0\) must be real numbers, got None"),
        ({"b": lambda t: [1, 2] if t else 1}, r"b\(1.0\) must have the shape \(2, 2\)"),
        ({"u0": [1, 2, 3]}, r"u0 must .* \(2,\), got shape \(3,\)"),
        ({"u0": [1 + 0j, 0]}, "u0 must be real"),
        ({"u0": Gaussian([0, 0, 0], 1)}, r"u0 must .* \(2,\), got \(3,\)"),
        ({"u0": lambda rng, paths: np.zeros(paths)}, r"u0 must .* \(3, 2\), got shape \(3,\)"),
        ({"u0": lambda rng, paths: np.full((paths, 2), np.nan)}, "u0 must be finite"),
        ({"hurst": 0}, r"hurst must be in the open interval \(0, 1\), got 0"),
        ({"hurst": 1}, r"hurst must be in the open interval \(0, 1\), got 1"),
        ({"hurst": np.nan}, "hurst must be finite"),
        ({"hurst": "0.7"}, "hurst must be real numbers"),
        ({"hurst": [0.6, 0.7, 0.8]}, "hurst must be one number"),
        ({"T": 0}, "T must be greater than t0"),
        ({"t0": 2}, "got t0 = 2.0 and T = 1.0"),
        ({"f": 3}, "f must be None or a function"),
        ({"f": Linear(np.eye(3))}, r"C in f must .* \(2, 2\) of A, got shape \(3, 3\)"),
        ({"f": lambda u: None}, r"f must .* shape \(3, 2\), got None"),
        ({"f": lambda u: 1.0}, r"f must .* shape \(3, 2\), got shape \(\)"),
        ({"f": lambda u: u[:, 0]}, r"f must .* shape \(3, 2\), got shape \(3,\)"),
        ({"f": lambda u: np.ones((2, 1))}, r"f must .* shape \(3, 2\), got shape \(2, 1\)"),
        ({"f": lambda u: 1j * u}, "the value of f must be real"),
        ({"f": lambda u: A @ u}, r"f must be a function \(paths, m\) -> \(paths, m\), but .* raised"),
        ({"f": lambda u: np.array([u[1], -u[0]])}, r"got shape \(2, 2\)"),
        ({"f": lambda u: u / np.linalg.norm(u)}, "f must treat each row"),
        ({"f": lambda u: np.roll(u, 1)}, "f must treat each row"),
        ({"jacobian": np.cos}, r"jacobian must .* \(3, 2, 2\), got shape \(3, 2\)"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(BadInput, match=message):
        path(**changes)


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_a_function_of_one_state_is_refused_for_every_m(m):
    with pytest.raises(BadInput, match=r"\(paths, m\)"):
        Problem(A=-np.eye(m), f=lambda u: np.ones((m, m)) @ u, hurst=0.7)


@pytest.mark.parametrize(
    ("mean", "cov", "message"),
    [([0, 0], [[1, 2], [2, 1]], "semidefinite"), ([0, 0], [[1, 1], [0, 1]], "symmetric"), ([0], np.eye(2), "mean")],
)
def test_a_gaussian_is_checked(mean, cov, message):
    with pytest.raises(BadInput, match=message):
        Gaussian(mean, cov)


def test_a_problem_and_its_copies_are_immutable():
    source = A.copy()
    problem = Problem(A=source, hurst=0.7)
    source[:] = problem.b(0)[:] = 0
    for each in (problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        np.testing.assert_array_equal(each.A, A)
        np.testing.assert_array_equal(each.b(0), np.eye(2))
        with pytest.raises(ValueError, match="read-only"):
            each.A[0, 0] = 1
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.hurst = 0.5


def test_an_f_that_reuses_its_buffer_does_no_harm():
    buffers = {}
    problem = Problem(A=A, f=lambda u: np.sin(u, out=buffers.setdefault(u.shape, np.empty(u.shape))), u0=1, hurst=0.7)
    one, other = (harness.solve(p, 8, "exponential_trapezoid", seed=1).u for p in (problem, problem.replace(f=np.sin)))
    np.testing.assert_array_equal(one, other)


scalars = st.one_of(st.floats(), st.integers(), st.none(), st.booleans(), st.text(max_size=3), st.complex_numbers())
malformed = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3), max_leaves=6)


@settings(max_examples=500)
@given(st.sampled_from(["A", "f", "b", "u0", "hurst", "t0", "T"]), malformed)
def test_any_value_gives_the_right_problem_or_a_clear_error(name, value):
    try:
        problem = Problem(**{"A": -1, "hurst": 0.7, name: value})
    except BadInput as error:
        message = str(error)
    else:
        kept = {"f": None, "b": problem.b(problem.t0)}.get(name, getattr(problem, name))
        value = 0 if (name, value) == ("A", None) else value
        assert kept is value is None or np.array_equal(np.ravel(kept), np.ravel(np.array(value, dtype=float)))
        return
    assert name in message
    assert "got" in message
