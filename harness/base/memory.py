"""How much memory the work may use, so that what cannot fit is refused before it is allocated."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from harness.errors import Unsupported

UNCHECKED = 2**24  # bytes, that are not worth asking the system about
WORKER = 2**28  # bytes in a worker process that has loaded the libraries
OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def require_memory(size: float, what: str, advice: str = "", *, processes: int = 1) -> None:
    """Refuse what needs more than is left: `size` more bytes, in each of so many processes."""
    if size < UNCHECKED and processes == 1:
        return
    used, total = psutil.Process().memory_info(), size if processes == 1 else processes * (size + WORKER)
    shared = [("the machine's", psutil.virtual_memory().total), *(("the container's", x) for x in _group_limits())]
    budgets = [(name, limit, used.rss, total) for name, limit in shared]
    budgets += [(name, limit, getattr(used, kind, 0), size) for name, kind, limit in _process_limits()]
    for name, limit, taken, needed in budgets:
        if needed > limit - taken:
            raise Unsupported(
                f"{what} would need {_amount(needed)} of memory"
                + f" on {processes} workers" * (needed != size)
                + f"; {name} limit is {limit / 1e9:.3g} GB, of which {taken / 1e9:.2g} GB is in use"
                + f". {advice}" * bool(advice)
            )


def free_memory() -> float:
    """What this process and its workers can take together."""
    return float(min([psutil.virtual_memory().available, *_group_limits()]))


def out_of_memory(error: MemoryError) -> str:
    """Python's own has no message."""
    detail = f" ({error})" if str(error) else ""
    return f"out of memory{detail}. Use fewer paths, steps or workers, or a smaller problem."


def _amount(size: float) -> str:
    return "over 1e21 GB" if size >= 1e30 else f"about {size / 1e9:,.{0 if size > 1e10 else 2}f} GB"


def _process_limits() -> Iterator[tuple[str, str, float]]:
    with suppress(ImportError):  # Windows has none
        import resource

        for flag, kind, which in ("-v", "vms", resource.RLIMIT_AS), ("-d", "data", resource.RLIMIT_DATA):
            limit = resource.getrlimit(which)[0]
            yield f"the ulimit {flag}", kind, math.inf if limit == resource.RLIM_INFINITY else limit


def _group_limits() -> Iterator[int]:
    """Of this process's control group and of each above it, in version 2 or 1."""
    lines: list[str] = []
    with suppress(OSError):
        lines = OWN_GROUPS.read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            root, name = (GROUPS / "memory", "memory.limit_in_bytes") if controllers else (GROUPS, "memory.max")
            for folder in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                with suppress(OSError, ValueError):  # not mounted there, or "max"
                    yield int((root / folder / name).read_text())
