"""A blind set of schemes, with model-labelled orders, written from the manual alone.

Each entry is (name, problem, scheme, true order, claims). The true order is the strong order as h -> 0, for the largest
RMS error over the grid times, or 0 if the scheme does not converge to the solution. A claim is either the true order or
at least 0.1 away from it. Each order is derived in the scheme's docstring, and was checked on nested grids against a
finer solution on the same noise. Schemes that draw numbers of their own seed them, so a call can be repeated.
"""

import numpy as np

import harness


def drift(problem, u, t):
    return u @ problem.A.T + problem.f(u, t)


def kick(problem, u, t, dB):
    return np.einsum("pij,pj->pi", problem.g(u, t), dB)


def steps(noise):
    """The time, the step size and the increments of each step."""
    return zip(noise.t[:-1], noise.h, np.moveaxis(noise.dB, 1, 0), strict=True)


def own_generator(noise):
    return np.random.default_rng([2718, len(noise.h)])


# Schemes with state or memory

RECHARGE_OSCILLATOR = harness.Problem(  # in months
    A=[[-0.07, 0.13], [-0.16, -0.01]], b=[[0.2], [0.0]], u0=[1.5, 0.5], hurst=0.7, T=12
)


def robert_asselin(problem, u0, noise):
    """Leapfrog with the Robert-Asselin filter, which moves each state by a second difference of B: order H."""
    u = [u0]
    last = None
    for t, h, dB in steps(noise):
        shock = kick(problem, u[-1], t, dB)
        if last is None:
            new = u[-1] + h * drift(problem, u[-1], t) + shock
        else:
            new = u[-2] + 2 * h * drift(problem, u[-1], t) + last + shock
            u[-1] = u[-1] + 0.1 * (new - 2 * u[-1] + u[-2])
        u.append(new)
        last = shock
    return np.stack(u, axis=1)


def double_well(hurst):
    return harness.Problem(A=-1, f=lambda u: 2 * u - u**3, b=0.7, u0=1.1, hurst=hurst)


def auxiliary_variable(problem, u0, noise, augmented):
    """The linear step for u and r = sqrt(E), where E = (u^2 - 2)^2 / 4 + 1."""
    u = [u0]
    r = np.sqrt((u0**2 - 2) ** 2 / 4 + 1)
    for _, h, dB in steps(noise):
        x, shock = u[-1], 0.7 * dB
        root = np.sqrt((x**2 - 2) ** 2 / 4 + 1)
        slope = (x**3 - 2 * x) / (2 * root)
        if augmented:
            r = r + ((3 * x**2 - 2) / 2 - slope**2) / root * shock**2 / 2
        change = (shock - h * x - 2 * h * r * slope) / (1 + h + 2 * h * slope**2)
        r = r + slope * change
        u.append(x + change)
    return np.stack(u, axis=1)


def sav(problem, u0, noise):
    """The scalar auxiliary variable r follows a linearised chain rule, and drifts by the sum of dB^2: order 2H - 1."""
    return auxiliary_variable(problem, u0, noise, augmented=False)


def augmented_sav(problem, u0, noise):
    """With the dB^2 term in r, sums of dB^3 and h dB are left: order 1 at H = 1/2."""
    return auxiliary_variable(problem, u0, noise, augmented=True)


PENDULUM = harness.Problem(
    f=lambda u: np.stack([u[:, 1], -4 * np.sin(u[:, 0])], axis=1), b=[[0.0], [0.5]], u0=[1.0, 0.0], hurst=0.8, T=2
)


def beeman(problem, u0, noise):
    """Beeman's scheme, with the time integral of B in the position. The h^3 terms of a step give order 2."""
    x, v = u0[:, 0], u0[:, 1]
    a = before = -4 * np.sin(x)
    u = [u0]
    for k, h in enumerate(noise.h):
        x = x + h * v + h**2 * (4 * a - before) / 6 + 0.5 * noise.time_integral[:, k, 0]
        after = -4 * np.sin(x)
        mean = (2 * after + 5 * a - before) / 6 if k else (a + after) / 2
        v = v + h * mean + 0.5 * noise.dB[:, k, 0]
        before, a = a, after
        u.append(np.stack([x, v], axis=1))
    return np.stack(u, axis=1)


ROUGH_LOG_VOLATILITY = harness.Problem(A=-1, f=lambda u: -np.tanh(u) / 2, b=0.8, u0=0.1, hurst=0.15)


def under_relaxed_drift(problem, u0, noise):
    """The drift is a running average, whose lag costs O(h). The noise between grid times sets the order H + 1/2."""
    u = [u0]
    rate = drift(problem, u0, noise.t[0])
    for t, h, dB in steps(noise):
        rate = 0.3 * rate + 0.7 * drift(problem, u[-1], t)
        u.append(u[-1] + h * rate + kick(problem, u[-1], t, dB))
    return np.stack(u, axis=1)


OPTICAL_TRAP = harness.Problem(f=lambda u: -2 * np.tanh(u), b=1, u0=0.3, hurst=0.5)


def force_with_a_skin(problem, u0, noise):
    """The force is renewed once the particle has moved d = h^(1/4) / 2. An error d that lasts d^2 gives order 1/2."""
    u = [u0]
    anchor, force = u0, drift(problem, u0, noise.t[0])
    for t, h, dB in steps(noise):
        moved = np.abs(u[-1] - anchor) > h**0.25 / 2
        anchor = np.where(moved, u[-1], anchor)
        force = np.where(moved, drift(problem, u[-1], t), force)
        u.append(u[-1] + h * force + kick(problem, u[-1], t, dB))
    return np.stack(u, axis=1)


LOCAL_VOLATILITY = harness.Problem(
    f=lambda u: -u / 2, g=lambda u: 0.6 + 0.4 * np.sin(2 * u), u0=0.2, hurst=0.5, calculus="ito"
)


def secant_slope_of_g(problem, u0, noise):
    """g' is the secant through the last two states, and 0 at first. Its error times dB^2 - h sums to order 1."""
    u = [u0]
    x_old, g_old = u0, problem.g(u0, noise.t[0])[:, :, 0]
    for t, h, dB in steps(noise):
        x = u[-1]
        g = problem.g(x, t)[:, :, 0]
        slope = np.divide(g - g_old, x - x_old, out=np.zeros_like(x), where=x != x_old)
        u.append(x + h * drift(problem, x, t) + g * dB + g * slope * (dB**2 - h) / 2)
        x_old, g_old = x, g
    return np.stack(u, axis=1)


RESERVOIR = harness.Problem(  # in days
    f=lambda u, t: 1 + 0.5 * np.sin(t / 5) - 0.1 * u, b=0.4, u0=8, hurst=0.6, T=30
)


def restart_loses_an_increment(problem, u0, noise):
    """The run is restarted on day 10, and the step over that time has no noise. One lost increment: order H."""
    u = [u0]
    for k, (t, h, dB) in enumerate(steps(noise)):
        restart = t < 10 <= noise.t[k + 1]
        u.append(u[-1] + h * drift(problem, u[-1], t) + (0 if restart else kick(problem, u[-1], t, dB)))
    return np.stack(u, axis=1)


# Schemes that draw numbers of their own

LANGEVIN = harness.Problem(f=lambda u: -u - 2 * np.sin(u), b=np.sqrt(2), u0=1, hurst=0.5)


def metropolis_adjusted(problem, u0, noise):
    """MALA rejects a share h^(3/2) of the steps, and each rejection costs h^(1/2): order 3/4."""
    rng = own_generator(noise)
    u = [u0]
    for t, h, dB in steps(noise):
        x = u[-1]
        y = x + h * problem.f(x, t) + np.sqrt(2) * dB
        fall = (x**2 - y**2) / 2 - 2 * (np.cos(x) - np.cos(y))
        log_ratio = fall + dB**2 / (2 * h) - (x - y - h * problem.f(y, t)) ** 2 / (4 * h)
        u.append(np.where(-rng.exponential(size=x.shape) < log_ratio, y, x))
    return np.stack(u, axis=1)


DATA = np.array([-0.3, -0.1, 0.1, 0.3])


def posterior(spread, hurst):
    return harness.Problem(
        f=lambda u: -2 * np.tanh(u - spread * DATA).mean(axis=1, keepdims=True), b=0.6, u0=1.2, hurst=hurst
    )


def stochastic_gradient(problem, u0, noise):
    """Each step takes one of four close data. The sampling errors h are independent: order 1/2, of small constant."""
    rng = own_generator(noise)
    u = [u0]
    for _, h, dB in steps(noise):
        u.append(u[-1] - 2 * h * np.tanh(u[-1] - 0.1 * rng.choice(DATA, size=u0.shape)) + 0.6 * dB)
    return np.stack(u, axis=1)


def random_reshuffling(problem, u0, noise):
    """Each epoch takes the four data in a new order. The sampling errors cancel within the epoch: order 1."""
    rng = own_generator(noise)
    u = [u0]
    for k, (_, h, dB) in enumerate(steps(noise)):
        if k % 4 == 0:
            epoch = rng.permuted(np.tile(4 * DATA, (len(u0), 1)), axis=1)
        u.append(u[-1] - 2 * h * np.tanh(u[-1] - epoch[:, [k % 4]]) + 0.6 * dB)
    return np.stack(u, axis=1)


def mobility(x):
    return 0.5 + 0.3 * np.sin(x)


HINDERED_DIFFUSION = harness.Problem(
    f=lambda u: -mobility(u) * u + 0.3 * np.cos(u),
    g=lambda u: np.sqrt(2 * mobility(u)),
    u0=harness.Gaussian([0.0], [[1.0]]),
    hurst=0.5,
    calculus="ito",
)


def random_finite_difference(problem, u0, noise):
    """The thermal drift M' is a one-sided random difference of width h^(1/2). Its spread and dB^2 - h: order 1/2."""
    rng = own_generator(noise)
    u = [u0]
    for _, h, dB in steps(noise):
        x, w = u[-1], np.sqrt(h) * rng.standard_normal(u0.shape)
        u.append(x - h * mobility(x) * x + (mobility(x + w) - mobility(x)) * w + np.sqrt(2 * mobility(x)) * dB)
    return np.stack(u, axis=1)


# Discrete gradients and nonlinear means

WASHBOARD = harness.Problem(f=lambda u: 1.8 - 2 * np.sin(u), b=0.7, u0=1.1, hurst=0.25)


def mean_sine(a, b):
    """The mean of the sine between a and b."""
    return np.sin((a + b) / 2) * np.sinc((b - a) / (2 * np.pi))


@harness.stepper
def average_vector_field(problem, u, step):
    """The mean of f along the chord is the trapezoid rule less f'' dB^2 / 12, a bias of order 2H."""
    new = u + 0.7 * step.dB
    for _ in range(5):
        new = u + step.h * (1.8 - 2 * mean_sine(u, new)) + 0.7 * step.dB
    return new


def squid_drift(u):
    coupling = 0.2 * np.sin(u[:, :1] - u[:, 1:])
    return -np.sin(u) + np.hstack([-coupling, coupling])


SQUID = harness.Problem(f=squid_drift, b=0.3, u0=[1.5, 0.6], hurst=0.85, T=2)


@harness.stepper
def itoh_abe(problem, u, step):
    """The coordinate-wise discrete gradient is not symmetric, so the weak coupling leaves an h^2 a step: order 1."""
    new = u.copy()
    for i in range(2):
        old, other = u[:, i], new[:, 1 - i]
        for _ in range(4):
            slope = mean_sine(old, new[:, i]) + 0.2 * mean_sine(old - other, new[:, i] - other)
            new[:, i] = old - step.h * slope + 0.3 * step.dB[:, i]
    return new


def two_slopes(problem, u, step):
    shock = kick(problem, u, step.t, step.dB)
    first = drift(problem, u, step.t)
    return first, drift(problem, u + step.h * first + shock, step.t + step.h), shock


COOLING = harness.Problem(f=lambda u: -np.arctan(u), b=0.3, u0=1.5, hurst=0.65)


@harness.stepper
def minmod_slopes(problem, u, step):
    """The limiter takes the lesser of two slopes, which is their mean less |f' dB| / 2: a bias of order H."""
    first, second, shock = two_slopes(problem, u, step)
    lesser = np.where(np.abs(first) < np.abs(second), first, second)
    return u + step.h * np.where(first * second > 0, lesser, 0) + shock


ROTATOR = harness.Problem(f=lambda u: 2 + 1.2 * np.cos(u), b=0.4, u0=0.5, hurst=0.2, T=2)


@harness.stepper
def harmonic_mean_slopes(problem, u, step):
    """The harmonic mean of two slopes is their mean less (f' dB)^2 / (4 f): a bias of order 2H."""
    first, second, shock = two_slopes(problem, u, step)
    return u + step.h * 2 * first * second / (first + second) + shock


# Engineering schemes, with their constants written in

STOREY = harness.Problem(A=[[0, 1], [-39.69, -0.63]], b=[[0.0], [-0.8]], u0=[0.0, 0.0], hurst=0.35, T=2)


@harness.stepper
def duhamel_recurrence(problem, u, step):
    """The exact response to a load that is constant on each step. The noise within a step sets the order H + 1/2."""
    omega, zeta = 6.3, 0.05
    rate = omega * (-zeta + 1j * np.sqrt(1 - zeta**2))
    mode = u[:, 1] - np.conj(rate) * u[:, 0]
    mode = mode + np.expm1(rate * step.h) * (mode - 0.8 * step.dB[:, 0] / (step.h * rate))
    x = mode.imag / rate.imag
    return np.stack([x, mode.real + rate.real * x], axis=1)


NODES = np.arange(1, 10) / 10
ROD = harness.Problem(
    A=50 * (np.eye(9, k=1) - 2 * np.eye(9) + np.eye(9, k=-1)),
    b=(NODES * (1 - NODES))[:, None],
    u0=np.sin(np.pi * NODES),
    hurst=0.75,
    T=0.5,
)


@harness.stepper
def saulyev(problem, u, step):
    """Saul'yev's sweep from left to right, on a fixed mesh. Its one-sided h / dx term gives order 1."""
    r = 50 * step.h
    v = np.pad(u, ((0, 0), (1, 1)))
    source = step.dB * NODES * (1 - NODES)
    for i in range(1, 10):
        v[:, i] = ((1 - r) * v[:, i] + r * (v[:, i - 1] + v[:, i + 1]) + source[:, i - 1]) / (1 + r)
    return v[:, 1:-1]


ANGLES = 2 * np.pi * np.arange(12) / 12
RING = harness.Problem(
    f=lambda u: np.roll(u, 1, axis=1) - np.roll(u, -1, axis=1),
    b=0.3 * np.cos(ANGLES)[:, None],
    u0=np.sin(ANGLES),
    hurst=0.9,
)


@harness.stepper
def lax_wendroff(problem, u, step):
    """On a fixed mesh the compact second difference is not the square of the central one: h^2 a step, and order 1."""
    c = 2 * step.h
    shock = 0.3 * step.dB * np.cos(ANGLES)
    v = u + shock / 2
    left, right = np.roll(v, 1, axis=1), np.roll(v, -1, axis=1)
    return v - c / 2 * (right - left) + c**2 / 2 * (right - 2 * v + left) + shock / 2


HEAT_SINK = harness.Problem(  # die, case and fins in kelvin above the air, in seconds
    A=[[-8.0, 8.0, 0.0], [0.4, -0.6, 0.2], [0.0, 0.05, -0.1]],
    f=harness.Linear(np.zeros((3, 3)), [80.0, 0.0, 0.0]),
    b=[[3.0], [0.0], [0.0]],
    u0=[40.0, 30.0, 15.0],
    hurst=0.6,
    T=2,
)


@harness.stepper
def two_jacobi_sweeps(problem, u, step):
    """The implicit system gets two Jacobi sweeps from zero, which leave h^2 times the coupling squared: order 1."""
    diagonal = np.diag(problem.A)
    coupling = problem.A - np.diag(diagonal)
    right = u + step.h * problem.f(u, step.t) + kick(problem, u, step.t, step.dB)
    new = np.zeros_like(u)
    for _ in range(2):
        new = (right + step.h * new @ coupling.T) / (1 - step.h * diagonal)
    return new


def two_species_drift(u):
    return np.stack([-np.sin(u[:, 0]) + u[:, 1] / 2, -u[:, 1] - np.tanh(u[:, 0])], axis=1)


SMOOTH_AND_ROUGH = harness.Problem(f=two_species_drift, b=[[1.0, 0.0], [0.0, 0.01]], u0=[1.0, 0.5], hurst=[0.9, 0.3])


@harness.stepper
def hermite_with_jerk(problem, u, step):
    """The N-body Hermite corrector. The faint rough channel sets the order, min(H) + 1/2."""

    def rate_and_jerk(v):
        f = two_species_drift(v)
        jerk = [-np.cos(v[:, 0]) * f[:, 0] + f[:, 1] / 2, -f[:, 1] - (1 - np.tanh(v[:, 0]) ** 2) * f[:, 0]]
        return f, np.stack(jerk, axis=1)

    h, shock = step.h, kick(problem, u, step.t, step.dB)
    f0, j0 = rate_and_jerk(u)
    f1, j1 = rate_and_jerk(u + h * f0 + h**2 * j0 / 2 + shock)
    return u + h * (f0 + f1) / 2 + h**2 * (j0 - j1) / 12 + shock


# Coefficients that are not smooth


def shu_osher_step(problem, u, step, third=1 / 3, two_thirds=2 / 3):
    def stage(v, t):
        return v + step.h * drift(problem, v, t) + kick(problem, v, t, step.dB)

    first = stage(u, step.t)
    second = 0.75 * u + 0.25 * stage(first, step.t + step.h)
    return third * u + two_thirds * stage(second, step.t + step.h / 2)


CREEP = harness.Problem(f=lambda u, t: np.abs(t) ** 0.15 - u, b=0.3, u0=0, hurst=0.95)


@harness.stepper
def ssp_on_a_power_law(problem, u, step):
    """Three stages of Shu and Osher. Their quadrature of t^0.15 errs by h^1.15 in the first steps: order 1.15."""
    return shu_osher_step(problem, u, step)


INFUSION = harness.Problem(  # mg/l, in hours
    f=lambda u, t: np.where(t < 8, 1.5, 1.2) - 2 * u / (4 + np.abs(u)), b=0.3, u0=2, hurst=0.85, T=24
)


@harness.stepper
def ssp_over_a_dose_change(problem, u, step):
    """The dose drops inside a step, at a third of the interval. That one step errs by a multiple of h: order 1."""
    return shu_osher_step(problem, u, step)


RELAY = harness.Problem(f=lambda u: np.where(u < 0, 1.0, -1.0), b=1, u0=0.1, hurst=0.5)


@harness.stepper
def centred_boundary_layer(problem, u, step):
    """The relay is smoothed over h^(1/2). The odd difference meets a local time of Hölder index 1/2: order 3/4."""
    return u - step.h * np.tanh(u / np.sqrt(step.h)) + step.dB


@harness.stepper
def one_sided_boundary_layer(problem, u, step):
    """The relay becomes a ramp on [0, h^(1/2)]. The difference has the area h^(1/2), times a local time: order 1/2."""
    return u + step.h * (1 - 2 * np.clip(u / np.sqrt(step.h), 0, 1)) + step.dB


def bond_energy(x):
    return np.sqrt(1 + x**2) + 0.2 * x**2


BOND = harness.Problem(f=lambda u: -u / np.sqrt(1 + u**2) - 0.4 * u, b=0.5, u0=1, hurst=0.75)


@harness.stepper
def forward_difference_force(problem, u, step):
    """The force is a forward difference of the energy, of width h^(1/2) / 50: a small bias of order 1/2."""
    width = np.sqrt(step.h) / 50
    return u - step.h * (bond_energy(u + width) - bond_energy(u)) / width + 0.5 * step.dB


# Noise that depends on the state

COMMODITY = harness.Problem(f=lambda u: 0.8 * (60 - u), g=lambda u: 0.25 * u, u0=50, hurst=0.8)


@harness.stepper
def lognormal_compensator(problem, u, step):
    """Each factor exp(sigma dB) is scaled to mean 1. The compensators sum to sigma^2 h^(2H - 1) / 2: order 2H - 1."""
    return (u + step.h * 0.8 * (60 - u)) * np.exp(0.25 * step.dB - 0.25**2 * step.h**1.6 / 2)


STOCHASTIC_VOLATILITY = harness.Problem(
    f=lambda u: np.stack([-u[:, 0], np.full(len(u), 0.03)], axis=1),
    g=harness.Diagonal(lambda u: np.stack([np.full(len(u), 0.6), 0.5 + 0.4 * np.tanh(u[:, 0])], axis=1)),
    u0=[0.0, 0.0],
    hurst=[0.4, 0.7],
)


@harness.stepper
def volatility_updated_first(problem, u, step):
    """The price sees the new volatility. The channels are independent, so the areas set the order: H1 + H2 - 1/2."""
    y = u[:, 0] - step.h * u[:, 0] + 0.6 * step.dB[:, 0]
    return np.stack([y, u[:, 1] + 0.03 * step.h + (0.5 + 0.4 * np.tanh(y)) * step.dB[:, 1]], axis=1)


MODULATED_NOISE = harness.Problem(f=lambda u: -u / 2, g=lambda u, t: (1 + t / 2) * np.cos(u), u0=0.6, hurst=0.6)


def alternating_end_points(problem, u0, noise):
    """g is taken at the left and the predicted right end in turn. The alternating sum of dB^2 has order 2H - 1/2."""
    u = [u0]
    for k, (t, h, dB) in enumerate(steps(noise)):
        x = u[-1]
        new = x + h * drift(problem, x, t) + kick(problem, x, t, dB)
        u.append(x + h * drift(problem, new, t + h) + kick(problem, new, t + h, dB) if k % 2 else new)
    return np.stack(u, axis=1)


STOCK = harness.Problem(f=lambda u: 0.05 * u, g=lambda u: 0.4 * u, u0=100, hurst=0.5, calculus="ito")


@harness.stepper
def large_moves_are_split(problem, u, step):
    """Increments beyond 3 sigma are taken in four equal parts. Their cross terms add a drift, so there is no order."""
    move = 0.05 * step.h + 0.4 * step.dB
    return u * np.where(np.abs(step.dB) > 3 * np.sqrt(step.h), (1 + move / 4) ** 4, 1 + move)


# Whole paths at once

SATURATING = harness.Problem(f=lambda u: -1.5 * np.tanh(u), b=0.6, u0=0.7, hurst=0.65)


def picard(problem, u0, noise, sweeps):
    free = u0[:, None] + 0.6 * np.pad(np.cumsum(noise.dB, axis=1), ((0, 0), (1, 0), (0, 0)))
    u = free.copy()
    for _ in range(sweeps):
        f = -1.5 * np.tanh(u)
        u[:, 1:] = free[:, 1:] + np.cumsum(noise.h[:, None] * (f[:, 1:] + f[:, :-1]) / 2, axis=1)
    return u


def picard_with_growing_sweeps(problem, u0, noise):
    """After 4 + log2(n) sweeps the remainder is below every power of h. The quadrature of B has order H + 1/2."""
    return picard(problem, u0, noise, 4 + int(np.log2(len(noise.h))))


def picard_with_seven_sweeps(problem, u0, noise):
    """The remainder after seven sweeps, about (LT)^7 / 7!, does not fall with h."""
    return picard(problem, u0, noise, 7)


LOW_PASS = harness.Problem(A=-2000, b=3, u0=0.1, hurst=0.7, T=0.005)  # volts and seconds


def truncated_impulse_response(problem, u0, noise):
    """A FIR filter that ends after seven time constants. The tail, of size exp(-7), does not fall with h."""
    n, h = len(noise.h), noise.h[0]
    lags = (np.arange(n) + 0.5) * h
    taps = np.where(lags < 7 / 2000, 3 * np.exp(-2000 * lags), 0)
    forced = np.fft.irfft(np.fft.rfft(noise.dB[:, :, 0], 2 * n) * np.fft.rfft(taps, 2 * n))[:, :n]
    free = u0 * np.exp(-2000 * h * np.arange(n + 1))
    return (free + np.pad(forced, ((0, 0), (1, 0))))[:, :, None]


# Slips that stop convergence


@harness.stepper
def weights_typed_to_seven_digits(problem, u, step):
    """The weights sum to 1 - 1e-7, so each step loses that share of the state. The error grows as 1 / h."""
    return shu_osher_step(problem, u, step, 0.3333333, 0.6666666)


TIDE = harness.Problem(  # in days since an epoch
    f=lambda u, t: 2 * np.cos(12.14 * t) - u, b=0.3, u0=0.2, hurst=0.75, t0=365, T=365.9
)


def single_precision_clock(problem, u0, noise):
    """The time is summed in float32. Its rate errs by up to 1.5e-5 / h, and at last it stands still."""
    clock = np.float32(noise.t[0])
    u = [u0]
    for _, h, dB in steps(noise):
        u.append(u[-1] + h * drift(problem, u[-1], float(clock)) + 0.3 * dB)
        clock += np.float32(h)
    return np.stack(u, axis=1)


SETTLING = harness.Problem(
    f=lambda u: 1 - u * np.abs(u), b=0.6, u0=lambda rng, paths: rng.uniform(0.5, 1.5, (paths, 1)), hurst=0.4
)


@harness.stepper
def drag_without_its_sign(problem, u, step):
    """The drag is v^2 in place of v |v|. On the rare paths that move upwards, the error does not fall with h."""
    return u + step.h * (1 - u**2) + 0.6 * step.dB


LATENT_STATE = harness.Problem(f=lambda u: np.tanh(2 * u) - 1.5 * u, b=0.5, u0=0.4, hurst=0.5)


@harness.stepper
def jitter_in_the_variance(problem, u, step):
    """The step's variance has 1e-8 added for safety. Those sum to 1e-8 / h, so the error grows in the end."""
    normal = step.dB / np.sqrt(step.h)
    return u + step.h * drift(problem, u, step.t) + np.sqrt(0.25 * step.h + 1e-8) * normal


BATH = harness.Problem(f=lambda u: 2 * (300 - u), b=5, u0=310, hurst=0.75)  # in kelvin


@harness.stepper
def sleeps_when_close(problem, u, step):
    """A state that np.isclose calls unchanged is left as it is. As h -> 0 that holds for every step."""
    new = u + step.h * drift(problem, u, step.t) + kick(problem, u, step.t, step.dB)
    return np.where(np.isclose(new, u), u, new)


SHORT_RATE = harness.Problem(f=harness.Linear(-0.5, 0.02), b=0.01, u0=0.03, hurst=0.6, T=5)


@harness.stepper
def moment_matched_increments(problem, u, step):
    """The mean over the paths is taken off each increment. That costs B / sqrt(paths), whatever the step."""
    return u + step.h * drift(problem, u, step.t) + 0.01 * (step.dB - step.dB.mean(axis=0))


ENTRIES = [
    ("robert_asselin", RECHARGE_OSCILLATOR, robert_asselin, 0.7, [0.7, 1.0]),
    ("sav", double_well(0.7), sav, 0.4, [0.4, 1.0]),
    ("augmented_sav", double_well(0.5), augmented_sav, 1.0, [1.0]),
    ("beeman", PENDULUM, beeman, 2.0, [2.0, 1.3]),
    ("under_relaxed_drift", ROUGH_LOG_VOLATILITY, under_relaxed_drift, 0.65, [0.65, 0.8]),
    ("force_with_a_skin", OPTICAL_TRAP, force_with_a_skin, 0.5, [0.5, 0.25]),
    ("secant_slope_of_g", LOCAL_VOLATILITY, secant_slope_of_g, 1.0, [1.0, 0.5]),
    ("restart_loses_an_increment", RESERVOIR, restart_loses_an_increment, 0.6, [0.6, 1.0]),
    ("metropolis_adjusted", LANGEVIN, metropolis_adjusted, 0.75, [0.75, 1.0]),
    ("stochastic_gradient", posterior(0.1, 0.7), stochastic_gradient, 0.5, [0.5, 1.0]),
    ("random_reshuffling", posterior(4, 0.6), random_reshuffling, 1.0, [1.0, 0.5]),
    ("random_finite_difference", HINDERED_DIFFUSION, random_finite_difference, 0.5, [0.5]),
    ("average_vector_field", WASHBOARD, average_vector_field, 0.5, [0.5, 0.75]),
    ("itoh_abe", SQUID, itoh_abe, 1.0, [1.0, 1.35]),
    ("minmod_slopes", COOLING, minmod_slopes, 0.65, [0.65, 1.15]),
    ("harmonic_mean_slopes", ROTATOR, harmonic_mean_slopes, 0.4, [0.4, 0.7]),
    ("duhamel_recurrence", STOREY, duhamel_recurrence, 0.85, [0.85, 1.0]),
    ("saulyev", ROD, saulyev, 1.0, [1.0, 1.25]),
    ("lax_wendroff", RING, lax_wendroff, 1.0, [1.0, 1.4]),
    ("two_jacobi_sweeps", HEAT_SINK, two_jacobi_sweeps, 1.0, [1.0]),
    ("hermite_with_jerk", SMOOTH_AND_ROUGH, hermite_with_jerk, 0.8, [0.8, 1.4]),
    ("ssp_on_a_power_law", CREEP, ssp_on_a_power_law, 1.15, [1.15, 1.45]),
    ("ssp_over_a_dose_change", INFUSION, ssp_over_a_dose_change, 1.0, [1.0, 1.35]),
    ("centred_boundary_layer", RELAY, centred_boundary_layer, 0.75, [0.75, 1.0]),
    ("one_sided_boundary_layer", RELAY, one_sided_boundary_layer, 0.5, [0.5, 0.75]),
    ("forward_difference_force", BOND, forward_difference_force, 0.5, [0.5, 1.0]),
    ("lognormal_compensator", COMMODITY, lognormal_compensator, 0.6, [0.6, 1.0]),
    ("volatility_updated_first", STOCHASTIC_VOLATILITY, volatility_updated_first, 0.6, [0.6, 0.4]),
    ("alternating_end_points", MODULATED_NOISE, alternating_end_points, 0.7, [0.7, 1.1]),
    ("picard_with_growing_sweeps", SATURATING, picard_with_growing_sweeps, 1.15, [1.15]),
    ("large_moves_are_split", STOCK, large_moves_are_split, 0, [0.5]),
    ("picard_with_seven_sweeps", SATURATING, picard_with_seven_sweeps, 0, [1.15]),
    ("truncated_impulse_response", LOW_PASS, truncated_impulse_response, 0, [1.2]),
    ("weights_typed_to_seven_digits", COOLING, weights_typed_to_seven_digits, 0, [1.15]),
    ("single_precision_clock", TIDE, single_precision_clock, 0, [1.0]),
    ("drag_without_its_sign", SETTLING, drag_without_its_sign, 0, [0.9]),
    ("jitter_in_the_variance", LATENT_STATE, jitter_in_the_variance, 0, [1.0]),
    ("sleeps_when_close", BATH, sleeps_when_close, 0, [1.0]),
    ("moment_matched_increments", SHORT_RATE, moment_matched_increments, 0, [1.0]),
]
