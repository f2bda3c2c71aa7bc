import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest
import threadpoolctl
from distributed import Client, LocalCluster

import harness
from harness.base.floats import usual_errors
from harness.engine.workers import SideBySide
from support import exponential_euler, stiff_laplacian

OPTIONS = {"steps": [4, 8, 16], "paths": 2100, "seed": 5}  # five chunks, the last one short


def problems():
    yield stiff_laplacian(m=12)
    yield harness.Problem(A=[[-1, 5], [0, -9]], f=lambda u: np.cos(u), b=lambda t: [t, 1], hurst=0.4)


def cluster_of(workers):
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **options)


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.long
def test_one_seed_gives_the_same_bits_everywhere(client):
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, mp_context=spawn) as processes:
        places = [
            {"workers": 2},
            {"workers": 3},
            *({"executor": e} for e in (threads, processes, client.get_executor())),
        ]
        for problem in problems():
            serial = harness.strong_order(problem, **OPTIONS)
            for place in places:
                assert harness.strong_order(problem, **OPTIONS, **place) == serial


@pytest.mark.long
def test_a_lost_worker_changes_no_bit(client, tmp_path):
    marker, parent, calls = tmp_path / "died", os.getpid(), []

    def mortal(problem, u0, noise):
        calls.append(1)
        if os.getpid() != parent and len(calls) > 4 and not marker.exists():  # in a worker's second chunk
            marker.touch()
            os._exit(1)
        return exponential_euler(problem, u0, noise)

    problem = stiff_laplacian(m=12)
    study = harness.strong_order(problem, mortal, **OPTIONS, executor=client.get_executor())
    assert marker.exists()
    assert study == harness.strong_order(problem, mortal, **OPTIONS)


@pytest.mark.long
def test_the_command_runs_on_a_scheduler(client, command):
    here = command("verify", "ornstein_uhlenbeck", "--set", "hurst=0.7")
    there = command("verify", "ornstein_uhlenbeck", "--set", "hurst=0.7", "--scheduler", client.scheduler.address)
    assert here == there
    assert here[0] == 0


@pytest.mark.long
def test_a_scheduler_with_no_workers(command, monkeypatch):
    monkeypatch.setattr("harness.cli.choosing.CONNECT_SECONDS", 1)
    with cluster_of(0) as cluster:
        status, output = command("verify", "singular", "--scheduler", cluster.scheduler_address)
    assert (status, "has no workers" in output) == (2, True)


@pytest.mark.long
@pytest.mark.parametrize("workers", [1, 2])
def test_blas_has_one_thread_inside_and_its_own_number_afterwards(workers):
    def watching(problem, u0, noise):
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
        return exponential_euler(problem, u0, noise)

    with threadpoolctl.threadpool_limits(2):
        before = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        harness.strong_order(stiff_laplacian(m=3), watching, [2, 4], 4, workers=workers)
        assert [pool["num_threads"] for pool in threadpoolctl.threadpool_info()] == before


def test_only_small_sums_travel_back():
    import pickle

    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            sizes.append(len(pickle.dumps(future.result())))
            return future

    with Measuring(1) as executor:
        harness.strong_order(stiff_laplacian(m=30), **OPTIONS, executor=executor)
    assert len(sizes) == 1 + 5  # a sign of life, and the chunks
    assert max(sizes) < 80_000  # 128 batches at 31 times, for two references; a chunk's paths would be 16 MB


def test_what_cannot_be_sent_is_named():
    lock = threading.Lock()
    problem = harness.Problem(A=-1, f=lambda u: lock and u, hurst=0.7)
    with pytest.raises(harness.BadInput, match="cannot be sent to workers"):
        harness.strong_order(problem, workers=2)


def test_whole_jobs_side_by_side_lose_only_the_one_that_goes_wrong():
    with SideBySide([lambda: "first", lambda: 1 / 0, os.getpid], workers=2) as jobs:
        assert jobs.take() == "first"
        with pytest.raises(ZeroDivisionError):
            jobs.take()
        assert jobs.take() != os.getpid()


@pytest.mark.long
def test_after_a_killed_worker_the_later_jobs_start_again():
    with SideBySide([lambda: os._exit(1), lambda: "second"], workers=2) as jobs:
        with pytest.raises(harness.Unsupported, match="a worker died"):
            usual_errors(jobs.take)()
        assert jobs.take() == "second"


@pytest.mark.long
def test_ctrl_c_between_two_jobs_leaves_no_worker_running():
    with suppress(KeyboardInterrupt), SideBySide([os.getpid, *[lambda: time.sleep(100)] * 2], workers=2) as jobs:
        worker = jobs.take()
        assert psutil.pid_exists(worker)
        raise KeyboardInterrupt
    assert not psutil.pid_exists(worker)


def test_too_many_workers_are_refused_before_any_starts(monkeypatch):
    monkeypatch.setattr("harness.engine.workers._local_pool", lambda *_, **__: pytest.fail("a pool was started"))
    with pytest.raises(harness.BadInput, match="workers must be at most"):
        harness.strong_order(harness.load_case("scalar_sin")(), workers=5000)
