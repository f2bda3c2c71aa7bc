"""Run the chunks of a job here, on local processes or on an executor, with the same bits everywhere."""

import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

import threadpoolctl

from harness._input import count, shown
from harness.errors import BadInput, BadType

Result = TypeVar("Result")
Progress = Callable[[int, int], None]

IN_FLIGHT = 64  # chunks handed to an executor at once, unless `workers` says how many it has
IDLE_SECONDS = 30  # after which local worker processes end
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _OneThread:
    """Hold BLAS to one thread: workers then do not oversubscribe, and sums have one order.

    The limit belongs to the process, so with several threads inside, the last to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._inside:
                self._limit.enter_context(_libraries().limit(limits=1))
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._limit.close()


one_thread = _OneThread()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)

    return threadpoolctl.ThreadpoolController()


@dataclass(frozen=True)
class Execution:
    """Where chunks run, and who is told (paths done, paths wanted)."""

    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", count("workers", self.workers))
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise BadType(f"executor must be a concurrent.futures executor, got {shown(self.executor)}")

    def runner(self, job: Callable[..., Result]) -> Callable[[Iterable[tuple[int, int]]], Iterator[Result]]:
        """A function that yields job(*task) for its tasks, in their order."""
        if self.executor is None and (self.workers or 1) == 1:
            return lambda tasks: (_run_here(job, task) for task in tasks)
        payload = _packed(job)
        return lambda tasks: self._run_elsewhere(payload, tasks)

    def _run_elsewhere(self, payload: bytes, tasks: Iterable[tuple[int, int]]) -> Iterator[Any]:
        executor = self.executor or _local_pool(self.workers or 1)
        pending: deque[Future[Any]] = deque()
        try:
            for task in tasks:
                pending.append(executor.submit(_run_packed, payload, task))
                if len(pending) >= (2 * self.workers if self.workers else IN_FLIGHT):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _local_pool(workers: int) -> Any:
    import loky

    one_each = dict.fromkeys(THREAD_VARIABLES, "1")
    return loky.get_reusable_executor(workers, timeout=IDLE_SECONDS, env=one_each, initializer=_ignore_interrupts)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the whole process group; only the parent should act on it."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _packed(job: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps((uuid.uuid4(), job)))  # the id keeps two studies from sharing a cache
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise BadInput(f"the problem or the scheme cannot be sent to workers ({error}); use workers=1") from error


@lru_cache(maxsize=1)
def _unpacked(payload: bytes) -> Any:
    """A worker keeps the latest job, and with it the factored covariance."""
    return pickle.loads(payload)[1]


def _run_packed(payload: bytes, task: tuple[int, int]) -> Any:
    return _run_here(_unpacked(payload), task)


def _run_here(job: Callable[..., Result], task: tuple[int, int]) -> Result:
    with one_thread():
        return job(*task)
