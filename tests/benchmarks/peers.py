"""Our speed beside other libraries', on one core: `tox -e peers`.

The unit is one `default_rng().standard_normal` draw, timed next to each piece of work. Every figure is the
best of several runs after a warm-up.
"""

import os
import time
from functools import partial
from importlib import metadata

import numpy as np

import harness

HURST, STEPS, PATHS, STUDY_PATHS = 0.7, 2048, 1000, 400


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def draw():
    return min(seconds(lambda: np.random.default_rng().standard_normal(10**6)) for _ in range(3)) / 10**6


def units(work, size, repeats=9, warm_up=None):
    (warm_up or work)()
    best, unit = np.min([(np.inf, draw()), *((seconds(work), draw()) for _ in range(repeats))], axis=0)
    return best / size / unit


def many_paths():
    import stochastic_rs
    from fbm import FBM
    from stochastic.processes.noise import FractionalGaussianNoise

    yield "fbm-harness", units(lambda: harness.fgn(STEPS, HURST, paths=PATHS), STEPS * PATHS, 25)
    rust = stochastic_rs.PyFgn(HURST, STEPS, 1.0)
    yield "stochastic-rs", units(lambda: rust.sample_par(PATHS), STEPS * PATHS, 25)
    noise = FractionalGaussianNoise(HURST, t=1)
    yield "stochastic", units(lambda: [noise.sample(STEPS) for _ in range(PATHS)], STEPS * PATHS)
    generator = FBM(STEPS, HURST, length=1, method="daviesharte")
    yield "fbm", units(lambda: [generator.fgn() for _ in range(20)], STEPS * 20, 3)


def long_path():
    import stochastic_rs
    from stochastic.processes.noise import FractionalGaussianNoise

    hursts = iter(np.linspace(0.6, 0.8, 100).tolist())  # a new H each time, so that no set-up is cached
    yield "fbm-harness", units(lambda: harness.fgn(2**20, next(hursts)), 2**20)
    yield "stochastic-rs", units(lambda: stochastic_rs.PyFgn(next(hursts), 2**20, 1.0).sample(), 2**20)
    yield "stochastic", units(lambda: FractionalGaussianNoise(next(hursts), t=1).sample(2**20), 2**20)


def scalar_solve():
    import diffrax
    import jax
    import sdeint

    problem = harness.load_case("scalar_sin")()
    yield "fbm-harness", units(lambda: harness.solve(problem, STEPS, paths=PATHS), STEPS * PATHS, 25)

    jax.config.update("jax_enable_x64", True)
    t, dB = np.linspace(0, 1, STEPS + 1), harness.fgn(STEPS, HURST, paths=PATHS)
    B = jax.numpy.asarray(np.pad(dB.cumsum(axis=1), ((0, 0), (1, 0))))

    @jax.jit
    @jax.vmap
    def euler(path):
        drift = diffrax.ODETerm(lambda t, u, args: -2 * u - jax.numpy.sin(u))
        noise = diffrax.ControlTerm(lambda t, u, args: jax.numpy.ones(()), diffrax.LinearInterpolation(t, path))
        terms, every_step = diffrax.MultiTerm(drift, noise), diffrax.SaveAt(steps=True)
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0, 1, 1 / STEPS, 1.0, saveat=every_step, max_steps=STEPS).ys

    yield "diffrax (stepping alone, compiled)", units(lambda: euler(B).block_until_ready(), STEPS * PATHS)

    def one_by_one():
        for path in dB[:10]:
            sdeint.itoEuler(lambda u, t: -2 * u - np.sin(u), lambda u, t: np.eye(1), np.ones(1), t, dW=path[:, None])

    yield "sdeint (stepping alone)", units(one_by_one, STEPS * 10, 3)


def study(case, m, repeats):
    problem = harness.load_case(case)(m=m)
    options = {"steps": [4, 8, 16, 32, 64], "reference_steps": STEPS, "reference_scheme": "exponential_euler"}
    run = partial(harness.strong_order, problem, **options)
    return units(partial(run, paths=STUDY_PATHS), STUDY_PATHS * STEPS * m, repeats, warm_up=partial(run, paths=2))


def laplacian_study():
    """No peer has the exact convolution. Explicit Euler is just stable on these steps, and is given its noise."""
    import diffrax
    import jax
    import lineax

    yield "fbm-harness", study("stiff_laplacian", 100, 7)

    jax.config.update("jax_enable_x64", True)
    problem, t = harness.load_case("stiff_laplacian")(), np.linspace(0, 0.1, STEPS + 1)
    dB = harness.fgn(STEPS, HURST, T=0.1, paths=100 * STUDY_PATHS).reshape(-1, 100, STEPS).swapaxes(1, 2)
    A, B = map(jax.numpy.asarray, (problem.A, np.pad(dB.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))))
    u0, identity = jax.numpy.asarray(problem.u0), lineax.DiagonalLinearOperator(jax.numpy.ones(100))

    @jax.jit
    @jax.vmap
    def euler(path):
        drift = diffrax.ODETerm(lambda t, u, args: A @ u + jax.numpy.sin(u))
        noise = diffrax.ControlTerm(lambda t, u, args: identity, diffrax.LinearInterpolation(t, path))
        terms = diffrax.MultiTerm(drift, noise)
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0, 0.1, 0.1 / STEPS, u0, max_steps=STEPS).ys

    assert np.isfinite(euler(B)).all()
    yield "diffrax (one Euler run, compiled)", units(lambda: euler(B).block_until_ready(), dB.size, 3)


def spectral_study():
    """With no peer: an explicit step is unstable here."""
    yield "fbm-harness", study("spectral_laplacian", 10_000, 1)


def main():
    if hasattr(os, "sched_setaffinity"):  # before the peers start their thread pools
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    names = "numpy", "stochastic-rs", "stochastic", "fbm", "diffrax", "sdeint"
    print(", ".join(f"{name} {metadata.version(name)}" for name in names))
    for title, rows in (
        ("fgn, 1,000 × 2,048, per sample", many_paths),
        ("fgn, one path of 2^20, set-up included, per sample", long_path),
        ("solve, scalar case, 1,000 × 2,048, per path-step", scalar_solve),
        ("Laplacian study, m = 100, 400 paths, per path-step-component", laplacian_study),
        ("The same as Spectral, m = 10,000", spectral_study),
    ):
        print(f"\n{title}")
        results = list(rows())
        for name, cost in results:
            print(f"  {name:36}{cost:9.2f} units{cost / results[0][1]:9.2f} times ours", flush=True)


if __name__ == "__main__":
    main()
