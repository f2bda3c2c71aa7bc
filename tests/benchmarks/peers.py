"""Our speed beside other libraries', on one core: `tox -e peers`.

The unit is one `default_rng().standard_normal` draw, timed next to each piece of work. Every figure is the
best of several runs after a warm-up.
"""

import os
import time
from importlib import metadata

import numpy as np

import harness

HURST, STEPS, PATHS = 0.7, 2048, 1000


def units(work, size, repeats=9):
    def seconds(function):
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    harness.fgn(STEPS, HURST, paths=PATHS) if repeats == 1 else work()
    pairs = [(seconds(work), seconds(lambda: np.random.default_rng().standard_normal(10**6))) for _ in range(repeats)]
    best, unit = np.min(pairs, axis=0)
    return best / size / (unit / 10**6)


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


def laplacian_study(case="stiff_laplacian", m=100, paths=400, repeats=5):
    problem = harness.load_case(case)(m=m)
    options = {"steps": [4, 8, 16, 32, 64], "reference_steps": STEPS, "reference_scheme": "exponential_euler"}
    yield (
        "fbm-harness",
        units(lambda: harness.strong_order(problem, paths=paths, **options), paths * STEPS * m, repeats),
    )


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
        ("The same as Spectral, m = 10,000, 64 paths", lambda: laplacian_study("spectral_laplacian", 10_000, 64, 1)),
    ):
        print(f"\n{title}")
        results = list(rows())
        for name, cost in results:
            print(f"  {name:36}{cost:9.2f} units{cost / results[0][1]:9.2f} times ours", flush=True)


if __name__ == "__main__":
    main()
