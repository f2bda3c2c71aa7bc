"""Run the chunks of a job here, on local processes or on an executor, with the same bits everywhere."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from harness.base.values import count, shown
from harness.engine.progress import Progress
from harness.engine.threads import one_thread
from harness.errors import BadInput, BadType

Result = TypeVar("Result")
Task = tuple[np.random.SeedSequence, int]

IN_FLIGHT = 64  # chunks handed to an executor at once, unless `workers` says how many it has
IDLE_SECONDS = 30  # after which local worker processes end
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Execution":
        """Takes its own out of a function's keyword arguments."""
        return cls(**{field.name: options.pop(field.name, None) for field in fields(cls)})

    @property
    def local_processes(self) -> int:
        """How many chunks this machine holds at once."""
        return 1 if self.executor else self.workers or 1

    def runner(self, job: Callable[..., Result]) -> Callable[[Iterable[Task]], Iterator[Result]]:
        """A function that yields job(*task) for its tasks, in their order."""
        if self.executor is None and (self.workers or 1) == 1:
            return lambda tasks: (_run_here(job, task) for task in tasks)
        payload = _packed(job)
        return lambda tasks: self._run_elsewhere(payload, tasks)

    def _run_elsewhere(self, payload: bytes, tasks: Iterable[Task]) -> Iterator[Any]:
        executor = self.executor or _local_pool(self.workers or 1)
        pending: deque[Future[Any]] = deque()
        try:
            for task in tasks:
                pending.append(executor.submit(_run_packed, payload, task))
                if len(pending) >= (2 * self.workers if self.workers else IN_FLIGHT):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except KeyboardInterrupt:
            if not self.executor:  # else the chunks under way would run to their end, and any program with them
                executor.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
            raise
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


def _run_packed(payload: bytes, task: Task) -> Any:
    return _run_here(_unpacked(payload), task)


def _run_here(job: Callable[..., Result], task: Task) -> Result:
    with one_thread():
        return job(*task)
