"""A blind set: schemes that are wholly or partly in single precision, or print few digits.

A language model wrote it from the manual alone. The true order is that of the same formula in exact arithmetic, and 0
where it has another limit.
"""

import math
from types import SimpleNamespace

import numpy as np
from scipy.linalg import expm

import harness

F, D = np.float32, np.float64


def equation(A, u0, H, f=None, b=None, g=None, c=None):
    A = np.atleast_2d(np.array(A, D))
    e = SimpleNamespace(
        A=A,
        u0=np.atleast_1d(np.array(u0, D)),
        H=H,
        g=g,
        f=f or np.zeros_like,
        b=None if b is None else np.atleast_2d(np.array(b, D)),
    )
    e.problem = harness.Problem(A=A, f=f, u0=e.u0, hurst=H, **({"g": g} if g else {"b": e.b}))
    return e


TRI = np.eye(5, k=1) + np.eye(5, k=-1) - 2 * np.eye(5)
A3 = [[-41.3, 3.1, 0], [1.2, -7.3, 2.1], [0, 0.7, -1.1]]
B3 = [[0.7, 0.1], [0.2, 0.9], [0.3, -0.4]]
scalar = equation(-1.3, 0.4, 0.7, f=lambda u: 0.7 * np.cos(u), b=0.6)
offset = equation(-0.9, 300.0, 0.7, f=lambda u: 270 + 0.5 * np.sin(u), b=0.8)
three = equation(A3, [0.1, 0.5, 1], 0.75, f=lambda u: 0.6 * np.tanh(u[:, ::-1]), b=B3)
three_ou = equation(A3, [0.1, 0.5, 1], 0.75, b=B3)
three_weak = equation(A3, [0.1, 0.5, 1], 0.75, f=lambda u: 0.002 * np.sin(u), b=B3)
heat = equation(9.7 * TRI, np.sin(np.arange(1, 6) * np.pi / 6), 0.65, f=lambda u: 1.1 * np.sin(u), b=0.7 * np.eye(5))
heat_ou = equation(9.7 * TRI, np.sin(np.arange(1, 6) * np.pi / 6), 0.65, b=0.7 * np.eye(5))
pendulum = equation(
    [[0, 1], [-2.3, -0.7]],
    [1, 0],
    0.6,
    f=lambda u: -0.9 * np.sin(u[:, :1]) * np.array([0, 1], u.dtype),
    b=[[0.3], [0.8]],
)
drifting = equation(0, 0.2, 0.6, f=lambda u: np.full_like(u, 0.37), b=1.3)
state = equation(-0.8, 0.3, 0.85, g=lambda u: 0.7 + 0.4 * np.cos(u))
gbm = equation(-0.3, 1.1, 0.7, g=lambda u: 0.45 * u)


def scheme(e, method, low="", digits=None, theta=0.5, slip_noise=1.0, slip_A=1.0, slip_f=1.0):
    """low names the parts in float32: state, h, coef, noise, f, out, or all."""
    low = set(["state", "h", "coef", "noise", "f", "out"] if low == "all" else low.split())

    def t(part):
        return F if part in low else D

    A64, m = e.A * slip_A, len(e.A)
    A, I = A64.astype(t("coef")), np.eye(m)
    b = None if e.g else (e.b * slip_noise).astype(t("coef"))

    def f(u):
        return slip_f * e.f(u.astype(F) if "f" in low else u)

    def drift(u):
        return u @ A.T + f(u)

    def kick(u, w):
        return slip_noise * e.g(u) * w if e.g else w @ b.T

    def run(problem, u0, noise):
        W = np.asarray(noise.convolution if method == "expeuler" else noise.dB).astype(t("noise"))
        u = u0.astype(t("state"))
        V = np.empty((len(noise.h) + 1, *u.shape), t("out"))
        V[0], made = u, {}
        for k, h in enumerate(np.asarray(noise.h).astype(t("h"))):
            w = W[:, k]
            if method in ("expeuler", "expincrement", "theta") and h not in made:
                if method == "theta":
                    R = np.linalg.inv(I - theta * float(h) * A64)
                    pair = R @ (I + (1 - theta) * float(h) * A64), R
                else:
                    X = expm(np.block([[A64, I], [0 * I, 0 * I]]) * float(h))
                    pair = X[:m, :m], X[:m, m:]
                made[h] = [x.T.astype(t("coef")) for x in pair]
            if method == "euler":
                u = u + h * drift(u) + kick(u, w)
            elif method == "heun":
                d = h * drift(u) + kick(u, w)
                u = u + (d + h * drift(u + d) + kick(u + d, w)) / 2
            elif method == "expeuler":
                u = u @ made[h][0] + f(u) @ made[h][1] + slip_noise * w
            elif method == "expincrement":
                u = (u + kick(u, w)) @ made[h][0] + f(u) @ made[h][1]
            elif method == "theta":  # theta in A, explicit in f
                u = u @ made[h][0] + (h * f(u) + kick(u, w)) @ made[h][1]
            elif method == "gbm":
                u = u * np.exp(A[0, 0] * h + t("coef")(0.45 * slip_noise) * w)
            V[k + 1] = u = u.astype(t("state"))
        V = V.transpose(1, 0, 2)
        if digits:  # significant digits
            s = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(np.abs(V), 1e-30))))
            V = np.round(V * s) / s
        return V

    return run


CASES = {}  # by name: the problem, the scheme, the claim, and whether that is true


def add(name, e, method, truth, claim, at_least=False, low="", digits=None, **formula):
    true = truth >= claim if at_least else truth == claim
    CASES[name] = e.problem, scheme(e, method, low, digits, **formula), {"order": claim, "at_least": at_least}, true


INF = math.inf
# true claims
add("euler_all32", scalar, "euler", 1, 1, low="all")
add("heun_state32", pendulum, "heun", 1.1, 1.1, low="state")
add("expeuler_matrices32", heat, "expeuler", 1, 1, low="coef")
add("implicit_matrices32", three, "theta", 1, 1, low="coef", theta=1.0)
add("heun_step32_noise32", scalar, "heun", 1.2, 1.2, low="h noise")
add("euler_g_all32", state, "euler", 0.7, 0.7, low="all")
add("euler_7digits", pendulum, "euler", 1, 1, digits=7)
add("euler_f32_offset", offset, "euler", 1, 1, low="f")
# truly exact
add("exact_ou_all32", three_ou, "expeuler", INF, INF, low="all")
add("exact_ou_matrices32", heat_ou, "expeuler", INF, INF, low="coef")
add("exact_gbm_noise32", gbm, "gbm", INF, INF, low="noise")
add("exact_drift_6digits", drifting, "euler", INF, 2, at_least=True, digits=6)
# false claims
add("weak_f_all32_exact", three_weak, "expeuler", 1, INF, low="all")
add("increment_all32_atleast", heat_ou, "expincrement", 1, 1.5, at_least=True, low="all")
add("offset_all32_exact", offset, "heun", 1.2, INF, low="all")
add("theta055_out32", three_ou, "theta", 1, 1.25, low="out", theta=0.55)
add("weak_f_6digits_atleast", three_weak, "expeuler", 1, 2, at_least=True, digits=6)
add("euler_g_9digits_one", state, "euler", 0.7, 1, digits=9)
# real slips
add("slip_noise_01_all32", scalar, "euler", 0, 1, low="all", slip_noise=1.001)
add("slip_A_03_matrices32", heat, "expeuler", 0, 1, low="coef", slip_A=1.003)
add("slip_f_1_8digits", pendulum, "heun", 0, 1, at_least=True, digits=8, slip_f=0.99)
add("slip_noise_02_offset32", offset, "euler", 0, 1, low="all", slip_noise=1.002)
