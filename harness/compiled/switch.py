"""Whether a compiled loop may be used. Loading numba takes about a second, so ask only where that pays."""

import importlib
import logging
import sys
from functools import cache
from typing import Literal

Loop = Literal["ziggurat", "batched_fft", "long_sum", "factored_sine"]

_faults: list[str] = []


@cache
def can_use(loop: Loop) -> bool:
    """It is compiled here, and held against the plain code on a small input.

    Under NUMBA_DISABLE_JIT, with which people debug loops of their own, none is used.
    """
    try:
        import numba

        if numba.config.DISABLE_JIT:
            return False
        if importlib.import_module(f"harness.compiled.{loop}").agrees_with_plain_code():
            return True
        _say_once(f"the compiled loop {loop} gives other values than NumPy and SciPy")
    except Exception as error:  # a missing or broken numba can raise anything
        first_line = str(error).strip().partition("\n")[0]
        _say_once(f"numba cannot be used ({type(error).__name__}: {first_line})")
    return False


def is_loaded(loop: Loop) -> bool:
    """Then it pays on small work too."""
    return f"harness.compiled.{loop}" in sys.modules


def _say_once(fault: str) -> None:
    if not _faults:
        text = "fbm-harness: %s. The plain code runs instead: large work is slower, with the same results."
        logging.getLogger("harness").warning(text, fault)
    _faults.append(fault)
