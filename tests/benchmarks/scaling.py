"""How time and memory grow with paths, steps and workers: `tox -e scaling`. Each run has a process of its own."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import harness


def peak_memory():
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(case, options):
    problem = harness.load_case(case)()
    harness.strong_order(harness.load_case("scalar_sin")(), paths=4096, workers=options.get("workers"))  # warm-up
    times = []
    while sum(times) < 15 and len(times) < 5:
        start = time.perf_counter()
        harness.strong_order(problem, **options)
        times.append(time.perf_counter() - start)
    return min(times), peak_memory()


def large_work():
    advection, dense, spectral = map(
        harness.load_case, ("advection_diffusion", "stiff_laplacian", "spectral_laplacian")
    )
    diagonal = np.diag(1 / np.arange(1, 1501))
    return {
        "verdict, m = 10,000": lambda: harness.assert_strong_order(spectral(m=10_000), 1),
        "assumptions, m = 10,000": lambda: harness.check_assumptions(spectral(m=10_000)),
        "advection, m = 1,500": lambda: harness.strong_order(advection(m=1500)),
        "diagonal b, m = 1,500": lambda: harness.strong_order(dense(m=1500).replace(b=diagonal)),
        "graded, m = 100": lambda: harness.strong_order(dense(), grid=lambda n: np.linspace(0, 1, n + 1) ** 2 / 10),
        "(A4), m = 400": lambda: harness.a4_constants(advection(m=400).A, 0.1),
    }


def measure_large(name):
    start = time.perf_counter()
    large_work()[name]()
    return f"{name}: {time.perf_counter() - start:.0f} s, {peak_memory():.0f} MB"


def alone(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main():
    if sys.argv[1:2] == ["large"]:  # then the starts of some names, if not all are wanted
        for name in large_work():
            if name.startswith(tuple(sys.argv[2:]) or ""):
                print(alone(measure_large, name), flush=True)
        return
    for title, case, usual, change in (
        ("10 × paths", "scalar_sin", {"paths": 1024}, {"paths": 10_240}),
        ("10 × paths", "stiff_laplacian", {"paths": 256}, {"paths": 2560}),
        ("10 × paths", "advection_diffusion", {"paths": 1024}, {"paths": 10_240}),
        ("10 × steps", "scalar_sin", {"paths": 1024}, {"steps": [320, 640, 1280, 2560]}),
        ("2 workers", "scalar_sin", {"paths": 16_384}, {"workers": 2}),
        ("2 workers", "stiff_laplacian", {"paths": 512}, {"workers": 2}),
    ):
        (before, memory), (after, more_memory) = (alone(measure, case, each) for each in (usual, usual | change))
        memories = "" if "workers" in change else f"; peak memory {memory:.0f} and {more_memory:.0f} MB"
        print(f"{title}, {case}: {after / before:.2f} times the time{memories}", flush=True)


if __name__ == "__main__":
    main()
