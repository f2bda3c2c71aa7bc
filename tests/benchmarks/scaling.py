"""How time and memory grow with paths, steps and workers: `tox -e scaling`. Each run has a process of its own."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import harness


def measure(case, options):
    import resource

    problem = harness.load_case(case)()
    harness.strong_order(harness.load_case("scalar_sin")(), paths=4096, workers=options.get("workers"))  # warm-up
    times = []
    while sum(times) < 15 and len(times) < 5:
        start = time.perf_counter()
        harness.strong_order(problem, **options)
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return min(times), peak


def main():
    for title, case, usual, change in (
        ("10 × paths", "scalar_sin", {"paths": 1024}, {"paths": 10_240}),
        ("10 × paths", "stiff_laplacian", {"paths": 256}, {"paths": 2560}),
        ("10 × paths", "advection_diffusion", {"paths": 1024}, {"paths": 10_240}),
        ("10 × steps", "scalar_sin", {"paths": 1024}, {"steps": [320, 640, 1280, 2560]}),
        ("2 workers", "scalar_sin", {"paths": 16_384}, {"workers": 2}),
        ("2 workers", "stiff_laplacian", {"paths": 512}, {"workers": 2}),
    ):
        results = []
        for options in (usual, {**usual, **change}):
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
                results.append(process.submit(measure, case, options).result())
        (before, memory), (after, more_memory) = results
        memories = "" if "workers" in change else f"; peak memory {memory:.0f} and {more_memory:.0f} MB"
        print(f"{title}, {case}: {after / before:.2f} times the time{memories}", flush=True)


if __name__ == "__main__":
    main()
