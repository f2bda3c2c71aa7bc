"""The ways in to fbm-harness: the command, the pytest plugin and its workers. All of it is private.

The name `harness` may be another project's too, so nothing here counts on what `import harness` finds.
"""

import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

OURS = Path(__file__).resolve().parent.with_name("harness") / "__init__.py"


def claim_name() -> None:
    """Make `harness` mean ours, in a process that is ours."""
    if (
        "harness" not in sys.modules
        and (spec := importlib.util.spec_from_file_location("harness", OURS))
        and spec.loader
    ):
        sys.modules["harness"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module.__path__ = [str(OURS.parent)]


def main(argv: Sequence[str] | None = None) -> int:
    claim_name()
    return int(importlib.import_module("harness.cli").main(argv))


def start_worker() -> None:
    """Ctrl-C reaches the whole process group; only the parent should act on it."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_name()
