"""Right schemes with their true orders, and schemes with a subtle slip, for any equation of the trial.

The orders follow from expanding one step. A scheme that replaces the time integral of the noise inside a drift term
errs at the rate H + 1/2 if the noise enters that term directly, and H + 3/2 if it does so through one integration.
Its own rule adds a term of order 1 (Euler's) or 2 (the trapezoid's). The order is the least of these.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

import harness
from harness import Gaussian

GAP = 0.15  # the least distance of a false claim from the true order


def drift(problem, u):
    return u @ problem.A.T + problem.f(u)


def kicks(problem, noise, share=0.0):
    """b ΔB, with b read at this share of each step."""
    b = np.array([problem.b(t) for t in noise.t[:-1] + share * noise.h])
    return (noise.dB.swapaxes(0, 1) @ b.swapaxes(1, 2)).swapaxes(0, 1)


def march(u0, noise, I, step):
    V = [u0]
    for k, h in enumerate(noise.h):
        V.append(step(V[-1], h, I[:, k], k))
    return np.stack(V, axis=1)


def heun(problem, u0, noise, inner=1):
    def step(V, h, I, k):
        slope = drift(problem, V)
        return V + h / 2 * (slope + drift(problem, V + h * slope + inner * I)) + I

    return march(u0, noise, kicks(problem, noise, 0.5), step)


def adams_bashforth(problem, u0, noise):
    """Two steps, and so a memory. Summed over the steps, its rule is the trapezoid's."""
    slopes = [drift(problem, u0)]

    def step(V, h, I, k):
        slopes[:] = slopes[-1], drift(problem, V)
        return V + h * (1.5 * slopes[1] - 0.5 * slopes[0]) + I

    return march(u0, noise, kicks(problem, noise, 0.5), step)


def iterated_euler(problem, u0, noise):
    """Backward Euler by fixed-point iteration, to a tolerance."""

    def step(V, h, I, k):
        X = V + I
        for _ in range(3):
            X, last = V + h * drift(problem, X) + I, X
            if np.all(np.abs(X - last) <= 1e-10 * np.abs(X)):
                break
        return X

    return march(u0, noise, kicks(problem, noise), step)


def written_for(problem):
    """Euler's scheme with the interval hard-coded."""
    t0, span = problem.t0, problem.T - problem.t0

    def hard_coded(_, u0, noise):
        n = noise.dB.shape[1]
        I = np.stack([noise.dB[:, k] @ problem.b(t0 + k * span / n).T for k in range(n)], axis=1)
        return march(u0, noise, I, lambda V, h, I, k: V + span / n * drift(problem, V) + I)

    return hard_coded


def start_of(problem):
    if callable(problem.u0):
        return problem.u0(np.random.default_rng(0), 1)[0]
    return problem.u0.mean if isinstance(problem.u0, Gaussian) else problem.u0


def is_stiff(problem):
    return np.abs(np.linalg.eigvals(problem.A)).max() * (problem.T - problem.t0) > 100


@cache
def _states(problem):
    return harness.solve(problem, 2048, paths=8, seed=0).u[:, 700]


def noise_depth(problem, term):
    """0 if the noise enters the term directly, 1 if through one integration, else inf."""
    span = problem.T - problem.t0
    u = _states(problem)
    b = problem.b(problem.t0 + span / 3) @ np.linspace(1, 2, problem.M) * span**problem.hurst / 1000
    moved = span * (drift(problem, u + b) - drift(problem, u))
    for depth, shift in enumerate([b, moved]):
        if np.any(term(u + shift) != term(u)):
            return depth
    return math.inf


def right_schemes(problem):
    """{name: (scheme, true order)}. On a stiff equation only the theorem gives an order that holds on all steps."""
    of_f = problem.hurst + 0.5 + noise_depth(problem, problem.f)
    of_all = problem.hurst + 0.5 + noise_depth(problem, lambda u: drift(problem, u))
    found = {}
    if not problem.linear or problem.linear.C.any():  # else they are exact
        found["exponential_euler"] = "exponential_euler", min(of_f, 1)
        if not is_stiff(problem):
            found["exponential_trapezoid"] = "exponential_trapezoid", min(of_f, 2)
    if not is_stiff(problem):
        found |= {
            "euler": ("euler", min(of_all, 1)),
            "heun": (heun, min(of_all, 2)),
            "adams_bashforth": (adams_bashforth, min(of_all, 2)),
            "iterated_euler": (iterated_euler, min(of_all, 1)),
            "hard_coded": (written_for(problem), min(of_all, 1)),
        }
    return found


def slipped(problem, *, noise=lambda I, h: I, slope=lambda F, u0, share: F, start=1, time=lambda h: h):
    """Euler's scheme with one of its parts spoilt; exponential Euler on a stiff equation."""
    stiff = is_stiff(problem)

    def scheme(problem, u0, given):
        n, h = len(given.h), given.h[0]
        exp, phi1, _ = problem.propagators(h) if stiff else (np.eye(problem.m),) * 3
        term = problem.f if stiff else lambda u: drift(problem, u)
        I, first = noise(given.convolution if stiff else kicks(problem, given), h), term(u0)
        return march(
            start * u0, given, I, lambda V, h, I, k: V @ exp.T + time(h) * slope(term(V), first, k / n) @ phi1.T + I
        )

    return scheme


def slips(problem):
    """{name: (scheme, the order without the slip, the order with it)}."""
    right, H, span = right_schemes(problem), problem.hurst, problem.T - problem.t0
    U = harness.solve(problem, 2048, paths=8, seed=0).u.reshape(-1, problem.m)
    term = problem.f(U) if is_stiff(problem) else drift(problem, U)
    sizes, b = np.abs(U).max(axis=0), problem.b(problem.t0 + span / 3)
    smallest_moved, smallest_noisy = (
        np.arange(problem.m) == np.where(active, sizes, np.inf).argmin() for active in (term.any(axis=0), b.any(axis=1))
    )
    bias = 1e-4 * np.abs(term).mean(axis=0)

    def without(k):
        return lambda I, h: I * (np.arange(I.shape[1]) != k % I.shape[1])[:, None]

    def late(I, h):
        return np.pad(I, ((0, 0), (1, 0), (0, 0)))[:, :-1]

    parts = {
        "drift x 1.0001": ({"slope": lambda F, *_: 1.0001 * F}, 0),
        "noise one step late": ({"noise": late}, H),
        "noise x 1.0001": ({"noise": lambda I, h: 1.0001 * I}, 0),
        "small component's drift x 1.001": ({"slope": lambda F, *_: F * (1 + 0.001 * smallest_moved)}, 0),
        "last step's noise lost": ({"noise": without(-1)}, H),
        "a thousandth of the drift frozen": ({"slope": lambda F, first, _: 0.999 * F + 0.001 * first}, 0),
        "small component's noise x 1.001": ({"noise": lambda I, h: I * (1 + 0.001 * smallest_noisy)}, 0),
        "noise one step early": ({"noise": lambda I, h: late(I[:, ::-1], h)[:, ::-1]}, H),
        "a bias of 1e-4 in the drift": ({"slope": lambda F, *_: F + bias}, 0),
        "H off by 0.0001": ({"noise": lambda I, h: I * (h / span) ** 0.0001}, 0),
        "a tenth of the noise late": ({"noise": lambda I, h: 0.9 * I + 0.1 * late(I, h)}, H),
        "drift x 1.01 on the last tenth": ({"slope": lambda F, _, share: F * (1 + 0.01 * (share > 0.9))}, 0),
        "step x 1.0001": ({"time": lambda h: 1.0001 * h}, 0),
        **({"start x 1.0001": ({"start": 1.0001}, 0)} if start_of(problem).any() else {}),
    }
    claim = right["exponential_euler" if is_stiff(problem) else "euler"][1]
    found = {name: (slipped(problem, **part), claim, order) for name, (part, order) in parts.items()}
    if "heun" in right:
        found["Heun's predictor without noise"] = lambda *given: heun(*given, inner=0), right["heun"][1], 1
    return {name: row for name, row in found.items() if row[1] - row[2] >= GAP - 1e-9}


class Contest(NamedTuple):
    kind: str
    name: str
    scheme: object
    claim: float

    @property
    def expected(self):
        return "pass" if self.kind == "right" else "fail"


def contests(problem, turn):
    """Every right scheme; false claims on both sides for two of them; and every second slip. `turn` picks which."""
    right, wrong = list(right_schemes(problem).items()), list(slips(problem).items())
    found = [Contest("right", name, scheme, order) for name, (scheme, order) in right]
    for name, (scheme, order) in dict(right[(turn + i) % len(right)] for i in (0, 3)).items():
        found += [Contest("false claim", name, scheme, order + gap) for gap in (-GAP, GAP)]
    return found + [Contest("slip", name, scheme, claim) for name, (scheme, claim, _) in wrong[turn % 2 :: 2]]
