"""A progress bar for long work, on a terminal only."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

Progress = Callable[[int, int], None]

QUIET_SECONDS = 1.0  # work that ends sooner shows nothing


@contextmanager
def progress_bar(label: str, given: Progress | None = None, *, at_once: bool = False) -> Iterator[Progress]:
    """Yields a function of (paths done, paths wanted): the given one, or else one that draws."""
    if given or not (sys.stderr and sys.stderr.isatty()):
        yield given or (lambda done, wanted: None)
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.TextColumn("{task.description}", markup=False), rich.BarColumn(), rich.MofNCompleteColumn()
    bar = rich.Progress(
        *columns, rich.TimeElapsedColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    task, start = bar.add_task(label, total=None), time.monotonic()
    with ExitStack() as stack:

        def draw(done: int, wanted: int) -> None:
            bar.update(task, completed=done, total=wanted)
            if not bar.live.is_started and (at_once or time.monotonic() - start >= QUIET_SECONDS):
                stack.enter_context(bar)

        yield draw
