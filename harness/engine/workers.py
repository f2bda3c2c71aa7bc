"""Run the chunks of a job here, on local processes or on an executor, with the same bits everywhere."""

import multiprocessing
import os
import platform
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Generic, TypeVar

from fbm_harness import start_worker
from harness.base.files import remove_scratch
from harness.base.floats import Halt
from harness.base.signals import Terminated, cleaning_up_first
from harness.base.values import count, shown
from harness.engine.parcels import OldCode, note_modules, packed, unpacked
from harness.engine.progress import Progress
from harness.engine.threads import one_thread
from harness.errors import BadInput, BadType, Unsupported

Result = TypeVar("Result")
Task = tuple[Any, ...]  # the arguments of a job, such as a chunk's seed and its paths
Runner = Callable[[Iterable[Task]], Generator[Result, None, None]]

IN_FLIGHT = 64  # chunks handed to an executor at once, unless `workers` says how many it has
MOST_WORKERS, PER_CORE = 64, 4  # local processes: the larger of the two limits holds
IDLE_SECONDS = 30  # after which local worker processes end
PATIENCE = 10  # seconds, for a first sign of life from an executor
LOST = "a worker died: it was killed, ran out of memory, or compiled code crashed in it. Try fewer workers."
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
        if self.local_processes > (most := max(MOST_WORKERS, PER_CORE * (os.cpu_count() or 1))):
            raise BadInput(
                f"workers must be at most {most}, got {self.workers}: each is a process of its own, and this machine "
                f"has {os.cpu_count()} cores. More workers than cores gain nothing."
            )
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

    def runner(self, job: Callable[..., Result], ahead: int | None = None) -> Runner[Result]:
        """A function that yields job(*task) for its tasks, in their order. So many are handed out `ahead`."""
        if self.executor is None and (self.workers or 1) == 1:
            return lambda tasks: (_run_here(job, task) for task in tasks)
        with one_thread():
            payload = packed(job)
        in_flight = ahead or (2 * self.workers if self.workers else IN_FLIGHT)
        return lambda tasks: self._run_elsewhere(payload, list(tasks), in_flight)

    def _run_elsewhere(self, payload: bytes, tasks: list[Task], in_flight: int) -> Generator[Any, None, None]:
        """Our own workers are started afresh if they hold old code. Their faults are never the scheme's."""
        done = 0
        for fresh in (False, True):
            executor = self.executor or _local_pool(self.workers or 1, fresh=fresh)
            try:
                with nullcontext() if self.executor else _stopped_with_this_process(executor):
                    for result in self._results(executor, payload, tasks[done:], in_flight):
                        done += 1
                        yield result
                return
            except OldCode as error:
                if fresh or self.executor:
                    raise Halt(BadInput(*error.args)) from None
            except Exception as error:
                if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # the second is Dask's
                    raise Halt(Unsupported(LOST)) from error
                raise

    def _results(self, executor: Executor, payload: bytes, tasks: list[Task], in_flight: int) -> Iterator[Any]:
        pending: deque[Future[Any]] = deque()
        try:
            if self.executor and wait([executor.submit(os.getpid)], PATIENCE).not_done:
                warnings.warn(f"The executor has not answered for {PATIENCE} s. Has it any workers?", stacklevel=1)
            for task in tasks:
                pending.append(executor.submit(_run_packed, payload, _place(), task))
                if len(pending) >= in_flight:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _local_pool(workers: int, *, fresh: bool) -> Any:
    """It is kept from call to call, unless the folder or the places of modules have changed."""
    import loky

    variables = {**dict.fromkeys(THREAD_VARIABLES, "1"), "FBM_HARNESS_PLACES": str(hash((os.getcwd(), *sys.path)))}
    variables["LOKY_MAX_MEMORY_LEAK_SIZE"] = str(2**62)  # else it takes a job's own arrays for a leak
    options = {"reuse": False, "kill_workers": True} if fresh else {}
    return loky.get_reusable_executor(workers, timeout=IDLE_SECONDS, env=variables, initializer=start_worker, **options)


@contextmanager
def _stopped_with_this_process(pool: Any) -> Iterator[None]:
    """Else the chunks under way would run to their end, and any program with them."""
    with cleaning_up_first():
        try:
            yield
        except (KeyboardInterrupt, Terminated):
            workers = [child for child in multiprocessing.active_children() if child.name.startswith("LokyProcess")]
            pool.shutdown(wait=True, kill_workers=True)
            for worker in workers:
                remove_scratch(worker.pid)
            raise


def _place() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _run_packed(payload: bytes, sender: tuple[str, int], task: Task) -> Any:
    try:
        with one_thread():
            return unpacked(payload)(*task)
    finally:
        if sender != _place():  # a thread shares its modules with the sender
            note_modules()


def _run_here(job: Callable[..., Result], task: Task) -> Result:
    with one_thread():
        return job(*task)


class SideBySide(Generic[Result]):
    """Whole jobs on local processes. The first `take` starts them all, and each gives the next one's result."""

    def __init__(self, jobs: Sequence[Callable[[], Result]], workers: int) -> None:
        self._run, self._left = Execution(workers).runner(partial(_one_of, jobs), len(jobs)), deque(range(len(jobs)))
        self._results: Generator[Result, None, None] | None = None

    def __enter__(self) -> "SideBySide[Result]":
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if self._results and error:
            with suppress(KeyboardInterrupt):  # it stops the workers, whatever has stopped the caller
                self._results.throw(KeyboardInterrupt())
        elif self._results:
            self._results.close()

    def take(self) -> Result:
        """If a worker dies, that costs the job which is waited for. The later ones start again."""
        self._results = self._results or self._run([(index,) for index in self._left])
        self._left.popleft()
        try:
            return next(self._results)
        except Exception:
            self._results = None
            raise


def _one_of(jobs: Sequence[Callable[[], Result]], index: int) -> Result:
    return jobs[index]()
