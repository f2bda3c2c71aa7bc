"""The equation dU = (A U + f(t, U)) dt + g(t, U) dB, as a record of parts that check their own input."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.base.floats import usual_errors
from harness.base.values import Array, Record, fill, number, real_array, shown
from harness.equation.calls import call, require_separate_rows
from harness.equation.channels import Channels, as_channels, hurst_text
from harness.equation.closed_form import Solution, require_solution
from harness.equation.coupling import Coupling, probe_coupling, require_limit, second_order
from harness.equation.diffusion import Diffusion, as_diffusion
from harness.equation.drift import Drift, Linear, as_drift
from harness.equation.kernel import Kernel, Memory, as_memory
from harness.equation.multiplier import Diagonal, Multiplier, as_multiplier
from harness.equation.operator import Operator, as_operator, require_room_for_dense
from harness.equation.propagators import Propagators
from harness.equation.spectral import Matrix, Spectral, as_matrix, entries, row_lengths, spectral, spectrum
from harness.equation.start import Gaussian, GivenStart, Start, as_start
from harness.equation.step import Action
from harness.errors import BadInput, BadType

LARGEST_STIFFNESS = 1e100  # so that squares of |A|(T - t0) stay in the float range
PROBE_STATES, PROBE_TIMES = 8, 3
PLAIN = ("hurst", "t0", "T", "calculus", "kernel", "correlation")  # the arguments that a problem keeps as attributes
EXACT_NUDGE = 1e-3  # of B's motion, times that of `second_order`: Itô's correction to about 1e-10


class _Unstated(float):
    """The default b, which can be told from a b = 1 that was given."""


UNSTATED = _Unstated(1)


class Parts(NamedTuple):
    """A, f, b or g, and u0 as the harness works with them. `Problem` takes each in place of its argument."""

    operator: Operator
    drift: Drift
    diffusion: Diffusion | Multiplier
    start: Start


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(Record):
    """dU = (A U + f(t, U)) dt + g(t, U) dB on [t0, T], with U(t0) = u0 in R^m and M channels of fBm.

    A         a number (m = 1), an (m, m) array, list or sparse matrix, or `Spectral`; by default zero
    f         None, `Linear`, or a function (paths, m) -> (paths, m): of u, or of u and an argument named t
    b         additive noise: a number (times the identity), (m,) for one channel, (m, M) or `Spectral`;
              or a function of t giving one
    g         in place of b: a function like f that returns (paths, m, M), or `Diagonal`. For m = 1, (paths, 1) will do
    u0        a number, (m,), `Gaussian`, or a function (rng, paths) -> (paths, m)
    hurst     a number, or one for each channel
    calculus  "ito" or "stratonovich", for the channels with H = 1/2; required if there is one and g is given
    solution  optional closed form (t (n+1,), u0 (paths, m), B (paths, n+1, M)) -> (paths, n+1, m), with B(t0) = 0
    jacobian  optional f', a function (paths, m) -> (paths, m, m); else differences are used where needed
    kernel    a `Kernel`, or a list with one or None for each component. The equation is then
              U_i(t) = u0_i + the integral of K_i(t - s) [(A U + f)_i ds + (g dB)_i]. With g, it is Itô's
    correlation  (M, M), of the Brownian motions behind the channels; by default they are independent
    """

    A: Any
    """An (m, m) array, unless it was given as `Spectral`."""
    u0: GivenStart
    hurst: Any
    """A float if all channels share it, else (M,)."""
    calculus: str | None
    solution: Solution | None
    kernel: Any
    """None, one `Kernel` if all components share it, or else a tuple."""
    correlation: Array | None
    t0: float
    T: float
    m: int
    M: int
    linear: Linear | None
    """f with C (m, m) and c (m,), if it was given as None or `Linear`."""
    _parts: Parts
    _channels: Channels

    @usual_errors
    def __init__(
        self,
        *,
        A: Any = None,
        hurst: Any,
        f: Callable[..., Any] | None = None,
        b: Any = UNSTATED,
        g: Callable[..., Any] | Diagonal | None = None,
        u0: Any = 0.0,
        t0: float = 0.0,
        T: float = 1.0,
        calculus: str | None = None,
        solution: Solution | None = None,
        jacobian: Callable[..., Any] | None = None,
        kernel: Kernel | Sequence[Kernel | None] | None = None,
        correlation: Any = None,
    ) -> None:
        t0, T = number("t0", t0), number("T", T)
        if not 0 < T - t0 < np.inf:
            raise BadInput(f"T must be greater than t0, by a finite amount, got t0 = {t0} and T = {T}")
        if g is not None and b is not UNSTATED:
            raise BadInput("g and b exclude each other, got both. Make an additive channel a constant column of g.")
        if solution is not None and not callable(solution):
            raise BadType(f"solution must be None or a function (t, u0, B), got {shown(solution)}")
        operator = as_operator(_no_matrix(u0, f, b, g, hurst, kernel, t0) if A is None else A)
        if (stiffness := float(np.abs(entries(operator.matrix)).max()) * (T - t0)) > LARGEST_STIFFNESS:
            raise BadInput(f"A times (T - t0) must be below {LARGEST_STIFFNESS:g}, got {stiffness:g}")
        m = operator.m
        drift, start = as_drift(f, jacobian, operator.matrix), as_start(u0, m)
        diffusion = as_diffusion(b, operator.matrix, t0, T) if g is None else _multiplier(g, start, t0)
        memory = as_memory(kernel, m, T - t0)
        if memory and solution:
            raise BadInput("solution cannot be given with a kernel: the values of B at the grid times do not fix U")
        channels = as_channels(hurst, calculus, correlation, memory, diffusion.shape[1], multiplied=g is not None)
        fill(self, A=operator.matrix, u0=start.given, t0=t0, T=T, m=m, M=diffusion.shape[1], linear=drift.linear)
        fill(self, hurst=channels.roughest if len(channels.groups) == 1 else channels.hurst)
        fill(self, calculus=channels.calculus, kernel=memory.stated, correlation=channels.correlation)
        fill(self, solution=solution, _parts=Parts(operator, drift, diffusion, start), _channels=channels)
        if not isinstance(f, Drift):  # else it comes from a problem that has been tried
            _try_functions(self)

    def f(self, u: Array, t: float | None = None) -> Array:
        """f on (paths, m). It works on copies, so an f that writes into u or reuses a buffer does no harm."""
        return self._parts.drift(u, t)

    def g(self, u: Array, t: float | None = None) -> Array:
        """g on (paths, m), as (paths, m, M); for additive noise, b(t) for each path."""
        return self._parts.diffusion.values(u, t)

    def b(self, t: float) -> Any:
        """b(t), (m, M). Beside a Spectral A it is Spectral, unless it was given as an array."""
        if isinstance(diffusion := self._parts.diffusion, Multiplier):
            raise BadInput("this problem has no b, since its noise depends on the state: use problem.g(u, t)")
        return diffusion(t)

    def propagators(self, h: float) -> Propagators[Any]:
        """The read-only matrices (e^{Ah}, phi1(Ah), phi2(Ah)), as the built-in schemes use them; Spectral if A is."""
        return self._parts.operator.propagators(number("h", h, above=0))

    def replace(self, **changes: Any) -> "Problem":
        """This problem with some arguments changed. A new b or g takes the place of either."""
        _, drift, diffusion, _ = self._parts
        kept = {name: getattr(self, name) for name in ("A", "u0", "solution", *PLAIN)}
        kept |= {"f": drift.function, "jacobian": None if "f" in changes else drift.jacobian}
        kept |= {} if changes.keys() & {"b", "g"} else {_noise_name(self): diffusion.given}
        return Problem(**{**kept, **changes})

    def __repr__(self) -> str:
        kind = "with g" if multiplier(self) else "linear" if self.linear else "nonlinear"
        hurst = hurst_text(self._channels.stated) + (f" ({self.calculus})" if self.calculus else "")
        kind += ", with a kernel" * bool(self.kernel) + ", correlated" * (self.correlation is not None)
        return f"<Problem: {kind}, m = {self.m}, M = {self.M}, H = {hurst}, [{self.t0:g}, {self.T:g}]>"

    @cached_property
    def _coupling(self) -> Coupling:
        if not (g := multiplier(self)):
            return Coupling(*np.zeros((2, 0, 0), bool))
        return probe_coupling(g, self._channels, _near_start(self, PROBE_STATES), _probe_times(self), self.T - self.t0)

    @cached_property
    def _drives(self) -> NDArray[np.bool_]:
        u = _near_start(self, PROBE_STATES)
        with np.errstate(all="ignore"):
            return np.asarray(np.any([self.g(u, t) != 0 for t in _probe_times(self).tolist()], axis=(0, 1)))


# These are functions, so that users' problems have no attribute that they were not promised.


def parts(problem: Problem) -> Parts:
    return problem._parts


def channels_of(problem: Problem) -> Channels:
    return problem._channels


def coupling_of(problem: Problem) -> Coupling:
    return problem._coupling


def memory_of(problem: Problem) -> Memory:
    return problem._channels.memory


def regularity(problem: Problem) -> float:
    """In a short time t, the noise moves the solution by at most about t to this power."""
    return channels_of(problem).roughest + min(float(memory_of(problem).alphas.min()) - 1, 0)


def drives(problem: Problem) -> NDArray[np.bool_]:
    """(m, M): the entries of b or g that are not zero, as far as probes near the start show."""
    return problem._drives


def multiplier(problem: Problem) -> Multiplier | None:
    """g, unless the noise is additive."""
    return diffusion if isinstance(diffusion := parts(problem).diffusion, Multiplier) else None


def timed(problem: Problem) -> bool:
    """Whether any coefficient depends on t."""
    return parts(problem).drift.varies or parts(problem).diffusion.varies


def noise_at(problem: Problem, u: Array, t: float) -> Array:
    """g at one state, (m, M). A Spectral b or a wide Diagonal counts as one channel (m, 1) that is as strong."""
    if g := multiplier(problem):
        return np.asarray(g.sizes(u[None], t)[0])
    return row_lengths(b)[:, None] if isinstance(b := problem.b(t), Spectral) else np.asarray(b)


def by_column(noise: Array, by_channel: Array) -> Array:
    """A size for each channel, for each column of `noise_at`."""
    return by_channel if noise.shape[-1] == len(by_channel) else by_channel.max(keepdims=True)


def beyond_the_paper(problem: Problem) -> str:
    """How the problem departs from dU = (A U + f(U)) dt + b(t) dB^H, if it does."""
    departures = {
        "its noise depends on the state": multiplier(problem),
        "its f depends on t": parts(problem).drift.varies,
        "its channels differ in H": len(channels_of(problem).groups) > 1,
        "its channels are correlated": problem.correlation is not None,
        "it has a memory kernel": memory_of(problem),
    }
    return " and ".join(text for text, found in departures.items() if found)


def rebuilt(problem: Problem, **changes: Any) -> Problem:
    """As `Problem.replace`, for the harness's own variations: parts keep their caches and are not tried again.

    They have no closed form, which holds only from t0 on.
    """
    kept = dict(zip(("A", "f", _noise_name(problem), "u0"), parts(problem), strict=True))
    return Problem(**{**kept, **{name: getattr(problem, name) for name in PLAIN}, **changes})


def with_independent_channels(problem: Problem) -> Problem:
    """With the correlation moved into b. That is the same equation if it is additive, and one H is shared."""
    channels, diffusion = channels_of(problem), parts(problem).diffusion
    if problem.correlation is None or multiplier(problem):
        return rebuilt(problem, correlation=None)

    def b(t: float) -> Array:
        return channels.mixed(np.asarray(problem.b(t)))

    return rebuilt(problem, b=b if diffusion.varies else b(problem.t0), correlation=None)


def without_caches(problem: Problem) -> Problem:
    return rebuilt(problem, A=copy.copy(parts(problem).operator), solution=problem.solution)


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        hint = "; call the case to get one" if callable(problem) else ""
        raise BadType(f"problem must be a harness.Problem, got {shown(problem)}{hint}")
    return problem


def require_paper_form(problem: object, subject: str) -> Problem:
    if departure := beyond_the_paper(checked := require_problem(problem)):
        raise BadInput(
            f"{subject} is for equations dU = (A U + f(U)) dt + b(t) dB^H, and does not apply to this one: {departure}"
        )
    return checked


def ito_correction(problem: Problem, u: Array, t: float, increments: Array, damped: Action = np.asarray) -> Array:
    """Half the sum of g_j' g_j over the Itô channels: less this, the drift is that of the ordinary chain rule."""
    g, weights = multiplier(problem), channels_of(problem).covariation(channels_of(problem).ito) / 2
    return second_order(g, u, t, weights, increments, damped) if g else np.zeros_like(u)


def _noise_name(problem: Problem) -> str:
    return "g" if multiplier(problem) else "b"


def _multiplier(g: Any, start: Start, t0: float) -> Multiplier:
    if isinstance(g, Multiplier):
        return g
    return as_multiplier(g, start.draw(np.random.default_rng(0), _odd_paths(start.m)), t0)


def _no_matrix(u0: Any, f: Any, b: Any, g: Any, hurst: Any, kernel: Any, t0: float) -> Matrix:
    """A = 0, with m from the first argument that shows it."""
    if callable(u0):
        u0 = real_array("u0", call("u0", u0, np.random.default_rng(0), 2)).T
    arrays = {"u0": u0.mean if isinstance(u0, Gaussian) else u0}
    arrays |= {"C in f": f.C, "c in f": f.c} if isinstance(f, Linear) else {}
    arrays |= {"b": call("b", b, t0) if callable(b) else b}
    arrays |= {"hurst": hurst} if g is None or isinstance(g, Diagonal) else {}
    arrays |= {"kernel": np.zeros(len(kernel))} if isinstance(kernel, list | tuple) else {}
    given = [as_matrix(name, value) for name, value in arrays.items()]
    for values, basis in (spectrum(each) for each in given if isinstance(each, Spectral)):
        return spectral(0 * values, basis)
    require_room_for_dense(m := max(1, next((each.shape[0] for each in given if each.shape), 1)))
    return np.zeros((m, m))


def _odd_paths(m: int) -> int:
    """Neither 1 nor m, so that a wrong shape cannot broadcast."""
    return 4 if m == 3 else 3


def _probe_times(problem: Problem) -> Array:
    return problem.t0 + (problem.T - problem.t0) * (np.arange(PROBE_TIMES) + 0.382) / PROBE_TIMES


def _near_start(problem: Problem, paths: int) -> Array:
    rng, reach = np.random.default_rng(0), (problem.T - problem.t0) ** channels_of(problem).hurst
    u = parts(problem).start.draw(rng, paths)
    with np.errstate(all="ignore"):
        noise = np.nan_to_num(np.abs(noise_at(problem, u[0], problem.T)), posinf=0)
    scale = np.abs(u).max(axis=0) + (by_column(noise, reach) * noise).max(axis=1)
    return np.asarray(u + 0.1 * np.where(scale > 0, scale, scale.max() or 1) * rng.random(u.shape))


def _try_functions(problem: Problem) -> None:
    u, channels = _near_start(problem, _odd_paths(problem.m)), channels_of(problem)
    parts(problem).drift.try_on(u, problem.T)
    if g := multiplier(problem):
        require_separate_rows("g", lambda u: g.kick(u, problem.T, np.ones(problem.M)), u)
        if channels.lack_areas or channels.crossed.any():
            require_limit(coupling_of(problem), channels)
    if problem.solution:
        starts = parts(problem).start.draw(np.random.default_rng(0), len(u))
        slope = partial(_slope, problem, EXACT_NUDGE * (problem.T - problem.t0) ** channels.hurst)
        require_solution(problem.solution, slope, starts, (problem.t0, problem.T), channels.hurst)


def _slope(problem: Problem, increments: Array, u: Array, t: float, velocity: Array) -> Array:
    drift = u @ problem.A.T + problem.f(u, t) - ito_correction(problem, u, t, increments)
    return np.asarray(drift + parts(problem).diffusion.kick(u, t, velocity))
