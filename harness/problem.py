"""The equation dU = (A U + f(U)) dt + b(t) dB^H. Input is checked here, once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness._input import Array, frozen, number, real_array, shown, square_matrix
from harness.errors import BadInput, BadType
from harness.propagators import Flow, Propagators

COVARIANCE_ROUNDING = 1e-10  # asymmetry or a negative eigenvalue beyond this share of the norm is a mistake
ROW_AGREEMENT = 1e-5  # f on a batch and on one row may differ by rounding, even that of float32
LARGEST_STIFFNESS = 1e100  # so that squares of |A|(T - t0) stay in the float range


class _ReadOnly:
    """Keeps arrays read-only in copies too, and leaves caches out of them."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_flow"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: frozen(x) if isinstance(x, np.ndarray) else x for name, x in state.items()})


@dataclass(frozen=True, eq=False, init=False)
class Linear(_ReadOnly):
    """f(u) = C u + c. A number C stands for that multiple of the identity, a number c for every component."""

    C: Array
    c: Array

    def __init__(self, C: Any, c: Any = 0) -> None:
        self.__setstate__({"C": real_array("C", C), "c": real_array("c", c)})

    def __call__(self, u: Array) -> Array:
        return (u @ self.C.T if self.C.ndim else self.C * u) + self.c


@dataclass(frozen=True, eq=False, init=False)
class Gaussian(_ReadOnly):
    """A normal law: `mean` is (m,) and `cov` is (m, m). A number cov is that multiple of the identity."""

    mean: Array
    cov: Array

    def __init__(self, mean: Any, cov: Any) -> None:
        mean, cov = real_array("mean", mean), real_array("cov", cov)
        cov = square_matrix("cov", cov) if cov.ndim else cov * np.eye(max(mean.size, 1))
        mean = _vector("mean", mean, len(cov))
        slack = COVARIANCE_ROUNDING * np.abs(cov).max()
        if np.abs(cov / 2 - cov.T / 2).max() > slack:
            raise BadInput("cov must be symmetric, got a matrix that differs from its transpose")
        if (lowest := np.linalg.eigvalsh(cov)[0]) < -slack:
            raise BadInput(f"cov must be positive semidefinite, got an eigenvalue of {lowest:.3g}")
        self.__setstate__({"mean": mean, "cov": cov / 2 + cov.T / 2})


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(_ReadOnly):
    """dU = (A U + f(U)) dt + b(t) dB^H on [t0, T], with U(t0) = u0 in R^m and M independent channels.

    A         a number (m = 1), or an (m, m) array, list or sparse matrix
    f         None, `Linear`, or a function (paths, m) -> (paths, m)
    b         a number (times the identity), (m,) for one channel, (m, M), or a function of t giving one
    u0        a number, (m,), `Gaussian`, or a function (rng, paths) -> (paths, m)
    jacobian  optional f', a function (paths, m) -> (paths, m, m); else differences are used where needed
    """

    A: Array
    u0: Array | Gaussian | Callable[[np.random.Generator, int], Any]
    hurst: float
    t0: float
    T: float
    m: int
    M: int
    linear: Linear | None
    """f with C (m, m) and c (m,), if it was given as None or `Linear`."""
    _f: Callable[[Array], Any]
    _b: Array | Callable[[float], Any]
    _jacobian: Callable[[Array], Any] | None

    def __init__(
        self,
        *,
        A: Any,
        hurst: float,
        f: Callable[[Array], Any] | None = None,
        b: Any = 1.0,
        u0: Any = 0.0,
        t0: float = 0.0,
        T: float = 1.0,
        jacobian: Callable[[Array], Any] | None = None,
    ) -> None:
        A, t0, T = square_matrix("A", A), number("t0", t0), number("T", T)
        if not 0 < T - t0 < np.inf:
            raise BadInput(f"T must be greater than t0, by a finite amount, got t0 = {t0} and T = {T}")
        if (stiffness := float(np.abs(A).max()) * (T - t0)) > LARGEST_STIFFNESS:
            raise BadInput(f"A times (T - t0) must be below {LARGEST_STIFFNESS:g}, got {stiffness:g}")
        for name, function in (("f", f), ("jacobian", jacobian)):
            if function is not None and not callable(function):
                raise BadType(f"{name} must be None or a function of (paths, m) states, got {shown(function)}")
        m = len(A)
        linear = _sized(f or Linear(0), m) if f is None or isinstance(f, Linear) else None
        first_b = _noise_matrix(f"b({t0})", _call("b", b, t0), m) if callable(b) else _noise_matrix("b", b, m)
        self.__setstate__(
            {
                "A": A,
                "u0": _start(u0, m),
                "hurst": number("hurst", hurst, 0, 1),
                "t0": t0,
                "T": T,
                "m": m,
                "M": first_b.shape[1],
                "linear": linear,
                "_f": linear or f,
                "_b": b if callable(b) else first_b,
                "_jacobian": jacobian,
            }
        )
        self._try_functions()

    def f(self, u: Array) -> Array:
        """f on (paths, m). It works on copies, so an f that writes into u or reuses a buffer does no harm."""
        u = np.array(u, dtype=float)
        return _returned("f", _call("f", self._f, u), u.shape)

    def b(self, t: float) -> Array:
        """b(t), (m, M)."""
        if not callable(self._b):
            return self._b.copy()
        value = _noise_matrix(f"b({t})", _call("b", self._b, t), self.m)
        if value.shape[1] != self.M:
            raise BadInput(f"b({t}) must have the shape {(self.m, self.M)} of b(t0), got {value.shape}")
        return value

    def propagators(self, h: float) -> Propagators:
        """The read-only matrices (e^{Ah}, phi1(Ah), phi2(Ah)), as the built-in schemes use them."""
        return self._flow.propagators(number("h", h, above=0))

    def replace(self, **changes: Any) -> "Problem":
        """This problem with some arguments changed."""
        arguments = {name: getattr(self, name) for name in ("A", "u0", "hurst", "t0", "T")}
        jacobian = None if "f" in changes else self._jacobian
        return Problem(**{**arguments, "f": self._f, "b": self._b, "jacobian": jacobian, **changes})

    def __repr__(self) -> str:
        kind = "linear" if self.linear else "nonlinear"
        return f"<Problem: {kind}, m = {self.m}, M = {self.M}, H = {self.hurst:g}, [{self.t0:g}, {self.T:g}]>"

    @cached_property
    def _flow(self) -> Flow:
        return Flow(self.A)

    def _draw_start(self, rng: np.random.Generator, paths: int) -> Array:
        """u0, (paths, m)."""
        if isinstance(self.u0, Gaussian):
            return rng.multivariate_normal(self.u0.mean, self.u0.cov, paths, "ignore", method="eigh")
        if callable(self.u0):
            return real_array("u0", _returned("u0", _call("u0", self.u0, rng, paths), (paths, self.m)))
        return np.tile(self.u0, (paths, 1))

    def _try_functions(self) -> None:
        """Call the user's functions where a wrong shape cannot broadcast: on neither 1 nor m paths."""
        self.b(self.T)
        rng, paths = np.random.default_rng(0), 4 if self.m == 3 else 3
        u = self._draw_start(rng, paths)
        u += 0.1 * rng.random(u.shape)
        if self.linear:
            return
        with np.errstate(all="ignore"):
            together = self.f(u)
            apart = np.vstack([self.f(row[None]) for row in u])
            slack = ROW_AGREEMENT * np.abs(together[np.isfinite(together)]).max(initial=0)
            if not np.allclose(together, apart, rtol=0, atol=slack, equal_nan=True):
                raise BadInput(
                    f"f must treat each row of (paths, m) = {u.shape} on its own, but its value for one path "
                    "changes with the others. Is it random, or does a sum, norm or roll lack axis=1?"
                )
            if self._jacobian:
                _returned("jacobian", _call("jacobian", self._jacobian, u), (*u.shape, self.m))


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        hint = "; call the case to get one" if callable(problem) else ""
        raise BadType(f"problem must be a harness.Problem, got {shown(problem)}{hint}")
    return problem


SIGNATURES = {
    "f": "(paths, m) -> (paths, m)",
    "jacobian": "(paths, m) -> (paths, m, m)",
    "u0": "(rng, paths) -> (paths, m)",
    "b": "t -> a number, (m,) or (m, M)",
}


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise BadInput(
            f"{name} must be a function {SIGNATURES[name]}, but on {shown(arguments[-1])} "
            f"it raised {type(error).__name__}: {error}"
        ) from error


def _returned(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    if type(value) is np.ndarray and value.shape == shape and value.dtype == np.float64:
        return value.copy()
    wanted = f"{name} must be a function {SIGNATURES[name]} and here return shape {shape}"
    if value is None:
        raise BadType(f"{wanted}, got None")
    array = real_array(f"the value of {name}", value, finite=False)
    if array.shape != shape:
        raise BadInput(f"{wanted}, got shape {array.shape}")
    return array


def _vector(name: str, value: Any, m: int) -> Array:
    vector = real_array(name, value)
    if vector.shape not in ((), (m,)):
        raise BadInput(f"{name} must be a number or have shape (m,) = {(m,)}, got shape {vector.shape}")
    return vector * np.ones(m)


def _sized(f: Any, m: int) -> Linear:
    if f.C.shape not in ((), (m, m)):
        raise BadInput(f"C in f must be a number or have the shape {(m, m)} of A, got shape {f.C.shape}")
    return Linear(f.C if f.C.ndim else f.C * np.eye(m), _vector("c in f", f.c, m))


def _noise_matrix(name: str, value: Any, m: int) -> Array:
    b = real_array(name, value)
    if b.ndim == 0:
        return b * np.eye(m)
    if b.ndim > 2 or len(b) != m or not b.size:
        raise BadInput(f"{name} must be a number or have shape (m,) or (m, M), m = {m}, got shape {b.shape}")
    return b.reshape(m, -1)


def _start(u0: Any, m: int) -> Any:
    if not isinstance(u0, Gaussian):
        return u0 if callable(u0) else _vector("u0", u0, m)
    if len(u0.mean) != m:
        raise BadInput(f"u0 must be a Gaussian with a mean of shape (m,) = {(m,)}, got {u0.mean.shape}")
    return u0
